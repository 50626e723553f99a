package dev.transom.transports.http;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.link.Inbox;
import dev.transom.transports.link.InboxLink;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.PoolOptions;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A link to a remote server. Each message is one {@link Exchange}, of the kind that {@link
 * TransportChoice} picks.
 *
 * <p>Requests run side by side. A notification or a response has no answer to show that it arrived,
 * so what follows it waits until the server has accepted it: that keeps their order.
 */
public final class HttpLink extends InboxLink {
  public static final String SESSION_ID = "Mcp-Session-Id";

  private final Remote remote;
  private final StreamableSession session;
  private final TransportChoice transport;
  private final Function<Message, @Nullable Map<String, String>> sessionless;
  private final Backlog backlog;
  private final Inbox outgoing = new Inbox();
  private final Map<IdKey, Exchange> calls = new HashMap<>();
  private final Promise<Void> gone = Promise.promise();

  /**
   * Makes a link that connects when it is given its first message.
   *
   * @param sessionless gives the headers of a message that stands alone, and null for any other
   */
  public HttpLink(
      Vertx vertx,
      HttpClient client,
      Endpoint endpoint,
      Limits limits,
      ServerLog log,
      KnownTransport known,
      Function<Message, @Nullable Map<String, String>> sessionless) {
    this.remote = new Remote(vertx, client, endpoint, limits, log, this::receive);
    this.session = new StreamableSession(remote);
    this.transport = new TransportChoice(remote, session, known, this::end);
    this.sessionless = sessionless;
    this.backlog = new Backlog(vertx.getOrCreateContext(), limits, this::drained, this::stalled);
  }

  /** Makes a client for many links: each open stream holds one of its connections. */
  public static HttpClient newClient(Vertx vertx) {
    HttpClientOptions options =
        new HttpClientOptions()
            .setConnectTimeout(10_000)
            // Below the five seconds after which Node closes an idle connection, maybe under a
            // new request.
            .setKeepAliveTimeout(4)
            // A stream may be quiet for hours, and nothing else shows that its peer has vanished.
            .setTcpKeepAlive(true);
    return vertx
        .httpClientBuilder()
        .with(options)
        .with(new PoolOptions().setHttp1MaxSize(16_384))
        // A request hears of its connection's failure by itself, and an idle one's is no news.
        .withConnectHandler(connection -> connection.exceptionHandler(cause -> {}))
        .build();
  }

  /** Completes when the link is closed and the server has been told. */
  public Future<Void> gone() {
    return gone.future();
  }

  @Override
  public void send(Message message) {
    if (!isClosed()) {
      backlog.add(cost(message));
      if (message.isResponse()) {
        // The server may be waiting for it before it accepts what holds the others back.
        post(message, null);
      } else {
        outgoing.add(message.is(Message.CANCELLED) ? () -> cancel(message) : () -> route(message));
      }
    }
  }

  private void route(Message message) {
    Map<String, String> headers = sessionless.apply(message);
    if (headers == null && transport.opens(message)) {
      // What follows needs the session.
      holdUntil(relay(message, transport.open(message)));
      backlog.taken(cost(message));
    } else {
      post(message, headers);
    }
  }

  private Exchange post(Message message, @Nullable Map<String, String> sessionlessHeaders) {
    long cost = cost(message);
    Exchange exchange = transport.post(message, sessionlessHeaders);
    if (message.isRequest()) {
      IdKey key = IdKey.of(message.id());
      calls.put(key, exchange);
      exchange.finished().onComplete(done -> calls.remove(key, exchange));
      exchange.written().onComplete(done -> backlog.taken(cost));
      relay(message, exchange.answer());
    } else {
      exchange.answer().onFailure(why -> remote.log.warn("lost a message. " + why.getMessage()));
      Future<?> accepted = exchange.finished().onComplete(done -> backlog.taken(cost));
      if (message.isResponse()) {
        outgoing.add(() -> holdUntil(accepted));
      } else {
        holdUntil(accepted);
      }
    }
    return exchange;
  }

  private void cancel(Message cancellation) {
    JsonText id = cancellation.cancelledId();
    Exchange call = calls.get(IdKey.of(id));
    if (call instanceof SessionlessExchange) {
      call.finish();
      backlog.taken(cost(cancellation));
    } else if (call != null) {
      // On another connection, a cancellation could overtake its request and be ignored.
      Runnable tell = () -> post(cancellation, null).finished().onComplete(told -> call.finish());
      call.arrived().onComplete(done -> outgoing.add(tell));
    } else if (transport.hasSession()) {
      post(cancellation, null);
    } else {
      backlog.taken(cost(cancellation));
    }
  }

  private Future<?> relay(Message request, Future<Reading> answer) {
    JsonText id = request.id().copy();
    return answer.onComplete(this::receive, why -> deliver(Message.error(id, Failure.of(why))));
  }

  private void holdUntil(Future<?> done) {
    outgoing.setPaused(true);
    done.onComplete(outcome -> outgoing.setPaused(false));
  }

  private void receive(Reading reading) {
    reading.parts().forEach(session::heard);
    deliver(reading, remote.log);
  }

  private static long cost(Message message) {
    return (long) message.size() + Backlog.OVERHEAD;
  }

  @Override
  public boolean isFull() {
    return backlog.isFull();
  }

  @Override
  public void setPaused(boolean paused) {
    backlog.setExcused(paused);
    super.setPaused(paused);
    // Delivering what waited may have paused the link again.
    remote.setPaused(isPaused());
  }

  @Override
  protected void release(Failure reason) {
    backlog.stop();
    outgoing.clear();
    remote.close();
    session.end().onComplete(done -> gone.complete());
  }

  private void stalled() {
    if (backlog.isShed()) {
      abort(Account.noRoom());
      return;
    }
    String time = Limits.seconds(remote.limits.stall());
    end(
        remote.log.failure(
            Failure.TIMEOUT, "has accepted nothing for " + time + ". Try again later."));
  }
}
