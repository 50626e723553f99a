package dev.transom.gateway.http;

import dev.transom.bridge.dialect.Bodies;
import dev.transom.bridge.revision.Batches;
import dev.transom.bridge.revision.Handshake;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Seats;
import dev.transom.gateway.audit.Traffic;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.ClientStream;
import dev.transom.transports.http.ClientStreams;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Account;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A Streamable HTTP client's {@link Session}. It lives on the event loop where it began, and its
 * requests are brought there from whichever loop has their connection.
 */
final class HttpSession implements Session.Client {
  private static final long RETRY_MILLIS = 1000;

  final Context context;

  private final @Nullable ServerConfig config;
  private final Services services;
  private final Runnable forget;
  private final Seats.Seat seat;
  private final Session session;
  private final ClientStreams streams;
  private final Batches batches;
  private final Deque<Call> calls = new ArrayDeque<>();

  /** The requests whose bodies are left unread while the server is full. */
  private final Queue<Post> held = new ArrayDeque<>(0);

  /** As of its latest request. */
  private volatile Caller caller;

  private volatile boolean full;
  private volatile String revision = "";
  private boolean releasing;
  private boolean stalled;
  private boolean ended;

  private record Call(
      JsonText id,
      @Nullable IdKey token,
      ClientStream stream,
      Traffic.Call record,
      Runnable onCancel) {}

  /** The catalog has no {@code config}. Throws if the caller has no room for another session. */
  HttpSession(Post first, @Nullable ServerConfig config, Server server, Runnable forget) {
    this.context = first.context();
    this.config = config;
    this.services = first.services();
    this.seat = services.sessions.take(first.caller());
    this.batches = new Batches(services.limits());
    this.caller = first.caller();
    this.forget = forget;
    this.session =
        new Session(context, server, services.limits(), Handshake.with(Handshake.GATEWAY), this);
    this.streams = new ClientStreams(context, services.limits(), this::adjust, this::stall);
    seat.yieldWhenIdle(session.tenant());
  }

  static Failure unknown() {
    return new Failure(
        Failure.NOT_FOUND, "The session has ended, or never was. Begin a new one with initialize.");
  }

  boolean speaks(String named) {
    return named.equals(revision) || Revision.hasSessions(named);
  }

  /**
   * Tells whether a request is from its owner, with a token that allows as much, and notes that
   * token.
   */
  boolean serves(Post post) {
    boolean serves =
        Objects.equals(config == null ? null : config.name(), post.name())
            && caller.isSameAs(post.caller())
            && isAllowed(post.caller());
    if (serves) {
      caller = post.caller();
    }
    return serves;
  }

  /** A catalog is made for one set of rights. */
  private boolean isAllowed(Caller who) {
    return config == null
        ? who.rights().equals(caller.rights())
        : services.servers.stillPermits(config, who);
  }

  void review() {
    Caller now = services.review(caller);
    if (now == null || !isAllowed(now)) {
      end(Servers.revoked());
    }
  }

  /** The id goes out with the answer, so that answer cannot turn into a stream before it comes. */
  void begin(Post post, Message initialize, String id) {
    adjust();
    Traffic.Call record = post.begin(initialize);
    session.request(
        initialize,
        welcome -> {
          record.answered(welcome);
          if (welcome.failure() == null) {
            post.response().putHeader(HttpLink.SESSION_ID, id);
            revision = Revision.agreedIn(welcome);
            streams.setPriming(Revision.hasEmptyEvents(revision));
          }
          streams.open(post.request(), post.takesJson(), post.takesEvents()).answer(welcome);
        });
  }

  void post(Post post) {
    if (full) {
      onOwnLoop(post, () -> hold(post));
    } else {
      read(post);
    }
  }

  private void hold(Post post) {
    if (held.size() >= services.limits().inFlight()) {
      throw Failure.tooMany(
          "The server is not reading what it was sent (gateway.limits.queueBytes). Try again"
              + " later.",
          RETRY_MILLIS);
    }
    held.add(post);
    onDrain();
  }

  private Future<?> read(Post post) {
    return post.read(
        body -> {
          List<Reading> batch =
              Revision.hasBatches(revision) ? Bodies.readBatch(body, services.limits()) : null;
          Reading reading = batch == null ? Bodies.readRpc(body, services.limits()) : null;
          if (batch != null) {
            onOwnLoop(post, () -> relayAll(post, batch));
          } else if (reading instanceof Message message) {
            Message traced = post.traced(message);
            onOwnLoop(post, () -> relay(post, traced));
          } else if (reading instanceof Reading.Unfit unfit) {
            if (unfit.isResponse() && unfit.id() != null) {
              context.runOnContext(v -> session.send(Message.error(unfit.id(), unfit.failure())));
            }
            post.refuse(unfit);
          }
        });
  }

  private void relay(Post post, Message message) {
    try {
      services.admit(post.caller(), message);
    } catch (Failure refusal) {
      post.refuse(message, refusal);
      return;
    }
    if (message.isRequest()) {
      ClientStream stream = streams.open(post.request(), post.takesJson(), post.takesEvents());
      request(post, message, stream, stream::answer, stream::finish);
    } else {
      send(post, message);
      post.response().setStatusCode(202).end();
    }
    onDrain();
  }

  private void relayAll(Post post, List<Reading> batch) {
    // A batch with nothing to answer gets no stream, but 202.
    boolean expectsAnswers =
        batch.stream().anyMatch(one -> !(one instanceof Message message) || message.isRequest());
    ClientStream stream =
        streams.open(post.request(), post.takesJson(), post.takesEvents() && expectsAnswers);
    batches.open(
        batch,
        message -> {
          try {
            services.admit(post.caller(), message);
          } catch (Failure refusal) {
            services.traffic.refused(post.caller(), Via.HTTP, post.name(), message, refusal);
            throw refusal;
          }
          if (message.isRequest()) {
            request(
                post,
                post.traced(message),
                stream,
                batches::take,
                () -> batches.cancel(message.id()));
          } else {
            send(post, message);
          }
        },
        stream::answer);
    onDrain();
  }

  private void request(
      Post post, Message request, ClientStream stream, Consumer<Message> reply, Runnable onCancel) {
    JsonText token = request.progressToken();
    Call call =
        new Call(
            request.id().copy(),
            token == null ? null : IdKey.of(token.copy()),
            stream,
            post.begin(request),
            onCancel);
    calls.add(call);
    session.request(
        request,
        answer -> {
          if (calls.remove(call)) {
            reply.accept(answer);
            call.record.answered(answer);
            pauseIfFull();
          }
        });
  }

  private void send(Post post, Message message) {
    services.traffic.passed(post.caller(), Via.HTTP, post.name(), message);
    session.send(message);
    if (message.is(Message.CANCELLED)) {
      calls.stream()
          .filter(call -> call.id.equals(message.cancelledId()))
          .findFirst()
          .ifPresent(
              call -> {
                calls.remove(call);
                call.record.cancelled();
                call.onCancel.run();
              });
    }
  }

  void get(Post get) {
    get.request().resume();
    onOwnLoop(
        get,
        () -> {
          streams.resume(get.request());
          adjust();
        });
  }

  void delete(Post delete) {
    delete.request().resume();
    onOwnLoop(
        delete,
        () -> {
          end(Session.clientLeft());
          delete.response().setStatusCode(204).end();
        });
  }

  private void onOwnLoop(Post post, Runnable action) {
    context.runOnContext(
        v -> {
          try {
            if (ended) {
              throw unknown();
            }
            action.run();
          } catch (Failure refusal) {
            post.refuse(refusal);
          }
        });
  }

  void end(Failure reason) {
    session.end(reason);
  }

  private void pauseIfFull() {
    if (streams.isFull()) {
      session.setPaused(true);
    }
  }

  private void adjust() {
    if (!ended) {
      session.setListening(true, streams.listening().isConnected());
      session.setPaused(streams.isFull());
    }
  }

  private void stall() {
    stalled = true;
    end(
        streams.isShed()
            ? Account.noRoom()
            : new Failure(
                Failure.TIMEOUT,
                "Nothing was read for "
                    + Limits.seconds(services.limits().stall())
                    + " (gateway.limits.stallSeconds), so the session has ended."));
  }

  @Override
  public void onMessage(Message message) {
    ClientStream stream = streamFor(message);
    if (stream != null) {
      stream.send(message);
      pauseIfFull();
    }
  }

  /** All streams lead to the one client. This picks the one where it will best understand. */
  private @Nullable ClientStream streamFor(Message message) {
    JsonText token = message.is(Message.PROGRESS) ? message.progressToken() : null;
    Call caused =
        token == null
            ? null
            : calls.stream()
                .filter(call -> IdKey.of(token).equals(call.token))
                .findFirst()
                .orElse(null);
    if (caused != null) {
      return caused.stream.carriesEvents() ? caused.stream : null;
    }
    ClientStream listening = streams.listening();
    boolean unrelated = message.method().endsWith("/list_changed") || message.is(Message.UPDATED);
    if (listening.isConnected() && (unrelated || calls.size() != 1)) {
      return listening;
    }
    List<ClientStream> open =
        calls.stream().map(Call::stream).filter(ClientStream::carriesEvents).toList();
    // A stream with no connection may be about to be resumed.
    ClientStream otherwise =
        listening.isConnected() || open.isEmpty() ? listening : open.get(open.size() - 1);
    return open.stream().filter(ClientStream::isConnected).findFirst().orElse(otherwise);
  }

  /** Held requests are read one at a time, since each may fill the server again. */
  @Override
  public void onDrain() {
    if (!releasing && !session.isFull() && !held.isEmpty()) {
      releasing = true;
      Post post = held.remove();
      post.context()
          .runOnContext(v -> read(post).onComplete(done -> context.runOnContext(w -> released())));
    }
    full = session.isFull() || !held.isEmpty();
  }

  private void released() {
    releasing = false;
    onDrain();
  }

  @Override
  public void onEnd(Failure reason) {
    ended = true;
    forget.run();
    seat.leave();
    calls.forEach(call -> call.record.cancelled());
    streams.close(stalled);
    held.forEach(post -> post.refuse(unknown()));
    held.clear();
  }
}
