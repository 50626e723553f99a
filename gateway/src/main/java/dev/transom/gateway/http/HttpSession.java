package dev.transom.gateway.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Handshake;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.ClientStream;
import dev.transom.transports.http.ClientStreams;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * A Streamable HTTP client's {@link Session}. It lives on the event loop where it began, and its
 * requests are brought there from whichever loop has their connection.
 */
final class HttpSession implements Session.Client {
  private static final long RETRY_MILLIS = 1000;

  final Context context;

  private final String name;
  private final Caller caller;
  private final Services services;
  private final Runnable forget;
  private final Session session;
  private final ClientStreams streams;
  private final Deque<Call> calls = new ArrayDeque<>();

  /** The requests whose bodies are left unread while the server is full. */
  private final Queue<Post> held = new ArrayDeque<>(0);

  private volatile boolean full;
  private volatile String revision = "";
  private boolean releasing;
  private boolean stalled;
  private boolean ended;

  private record Call(JsonText id, @Nullable IdKey token, ClientStream stream) {}

  HttpSession(Post first, ServerConfig server, Services services, Runnable forget) {
    this.context = first.context();
    this.name = server.name();
    this.caller = first.caller();
    this.services = services;
    this.forget = forget;
    this.session =
        new Session(
            context,
            services.servers().server(server, Map.of(), caller),
            services.limits(),
            Handshake.GATEWAY,
            this);
    this.streams = new ClientStreams(context, services.limits(), this::adjust, this::stall);
  }

  static Failure unknown() {
    return new Failure(
        Failure.NOT_FOUND, "The session has ended, or never was. Begin a new one with initialize.");
  }

  boolean speaks(String named) {
    return named.equals(revision) || Handshake.REVISIONS.contains(named);
  }

  boolean belongsTo(String server, Caller who) {
    return name.equals(server) && Objects.equals(caller.origin(), who.origin());
  }

  /** The id goes out with the answer, so that answer cannot turn into a stream before it comes. */
  void begin(Post post, Message initialize, String id) {
    adjust();
    session.request(
        initialize,
        welcome -> {
          JsonText result = welcome.failure() == null ? welcome.result() : null;
          if (result != null) {
            post.response().putHeader(HttpLink.SESSION_ID, id);
            revision = requireNonNullElse(result.stringMember("protocolVersion"), "");
            streams.setPriming(revision.compareTo("2025-11-25") >= 0);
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
        services.limits(),
        message -> onOwnLoop(post, () -> relay(post, message)),
        unfit -> {
          if (unfit.isResponse() && unfit.id() != null) {
            context.runOnContext(v -> session.send(Message.error(unfit.id(), unfit.failure())));
          }
        });
  }

  private void relay(Post post, Message message) {
    try {
      services.rates().chargeFor(message, post.caller());
    } catch (Failure refusal) {
      post.refuse(message.id(), refusal);
      return;
    }
    if (message.isRequest()) {
      request(post, message);
    } else {
      session.send(message);
      if (message.is(Message.CANCELLED)) {
        calls.stream()
            .filter(call -> call.id.equals(message.param("requestId")))
            .findFirst()
            .ifPresent(this::cancel);
      }
      post.response().setStatusCode(202).end();
    }
    onDrain();
  }

  private void request(Post post, Message request) {
    JsonText token = request.progressToken();
    Call call =
        new Call(
            request.id().copy(),
            token == null ? null : IdKey.of(token.copy()),
            streams.open(post.request(), post.takesJson(), post.takesEvents()));
    calls.add(call);
    session.request(
        request,
        answer -> {
          if (calls.remove(call)) {
            call.stream.answer(answer);
            pauseIfFull();
          }
        });
  }

  private void cancel(Call call) {
    calls.remove(call);
    call.stream.finish();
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
            post.refuse(null, refusal);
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
        new Failure(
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
    boolean unrelated =
        message.method().endsWith("/list_changed") || message.is("notifications/resources/updated");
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
    streams.close(stalled);
    held.forEach(post -> post.refuse(null, unknown()));
    held.clear();
  }
}
