package dev.transom.transports.http;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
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
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A link to a Streamable HTTP server (revision 2025-11-25). Each message is one {@link Exchange}.
 *
 * <p>Requests run side by side. A notification or a response has no answer to show that it arrived,
 * so what follows it waits until the server has accepted it: that keeps their order. When the
 * server has forgotten the session, a new one is opened with the same {@code initialize}.
 */
public final class HttpLink extends InboxLink {
  public static final String SESSION_ID = "Mcp-Session-Id";
  private static final long GOODBYE_MILLIS = 2000;

  final Vertx vertx;
  final HttpClient client;
  final Limits limits;
  final ServerLog log;

  private final Endpoint endpoint;
  private final Backlog backlog;
  private final Inbox outgoing = new Inbox();
  private final Set<Exchange> exchanges = new HashSet<>();
  private final Promise<Void> gone = Promise.promise();
  private final Map<IdKey, JsonText> questions = new HashMap<>();
  private URI url;
  private @Nullable String sessionId;
  private @Nullable String revision;
  private @Nullable Message greeting;
  private @Nullable Future<Void> renewal;
  private boolean offersTools;

  public HttpLink(Vertx vertx, HttpClient client, Endpoint endpoint, Limits limits, ServerLog log) {
    this.vertx = vertx;
    this.client = client;
    this.endpoint = endpoint;
    this.url = endpoint.url();
    this.limits = limits;
    this.log = log;
    this.backlog = new Backlog(vertx, limits, this::drained, this::stalled);
  }

  /** Makes a client for many links: each open stream holds one of its connections. */
  public static HttpClient newClient(Vertx vertx) {
    // Below the five seconds after which Node closes an idle connection, maybe under a new request.
    HttpClientOptions options =
        new HttpClientOptions().setConnectTimeout(10_000).setKeepAliveTimeout(4);
    return vertx.createHttpClient(options, new PoolOptions().setHttp1MaxSize(16_384));
  }

  /** Completes when the link is closed and the server has been told. */
  public Future<Void> gone() {
    return gone.future();
  }

  @Override
  public void send(Message message) {
    if (!isClosed()) {
      backlog.add((long) message.size() + Backlog.OVERHEAD);
      outgoing.add(message.is(Message.CANCELLED) ? () -> cancel(message) : () -> post(message));
    }
  }

  /** On another connection, a cancellation could overtake its request and be ignored. */
  private void cancel(Message cancellation) {
    JsonText id = requireNonNullElse(cancellation.param("requestId"), JsonText.NULL);
    Exchange call =
        exchanges.stream().filter(exchange -> exchange.awaits(id)).findFirst().orElse(null);
    if (call == null) {
      post(cancellation);
    } else {
      call.arrived()
          .onComplete(
              done ->
                  outgoing.add(
                      () -> post(cancellation).finished().onComplete(told -> call.finish())));
    }
  }

  private Exchange post(Message message) {
    if (message.isResponse()) {
      questions.remove(IdKey.of(message.id()));
    }
    long cost = (long) message.size() + Backlog.OVERHEAD;
    Exchange exchange = Exchange.posting(this, message);
    exchanges.add(exchange);
    if (message.is(Message.INITIALIZE) && message.isRequest()) {
      // What follows needs the session id.
      greeting = message;
      outgoing.setPaused(true);
      exchange.answer().onComplete(done -> outgoing.setPaused(false));
    }
    if (message.isRequest()) {
      exchange.written().onComplete(done -> backlog.taken(cost));
    } else {

      boolean startsListening = message.is(Message.INITIALIZED);
      outgoing.setPaused(true);
      exchange
          .finished()
          .onComplete(
              done -> {
                if (startsListening && !isClosed()) {
                  listen();
                }
                backlog.taken(cost);
                outgoing.setPaused(false);
              });
    }
    exchange.start();
    return exchange;
  }

  private void listen() {
    List.copyOf(exchanges).stream().filter(Exchange::isListening).forEach(Exchange::finish);
    begin(Exchange.listening(this));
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
    List.copyOf(exchanges).forEach(exchange -> exchange.setPaused(isPaused()));
  }

  @Override
  protected void release(Failure reason) {
    backlog.stop();
    outgoing.clear();
    List.copyOf(exchanges).forEach(Exchange::finish);
    Future<?> goodbye =
        sessionId == null
            ? Future.succeededFuture()
            : client
                .request(options(HttpMethod.DELETE).setTimeout(GOODBYE_MILLIS))
                .compose(request -> request.send().compose(HttpClientResponse::end));
    goodbye.onComplete(done -> gone.complete());
  }

  private void stalled() {
    end(
        log.failure(
            Failure.TIMEOUT,
            "has accepted nothing for " + Limits.seconds(limits.stall()) + ". Try again later."));
  }

  RequestOptions options(HttpMethod method) {
    RequestOptions options =
        new RequestOptions().setMethod(method).setAbsoluteURI(url.toASCIIString());
    endpoint.headers().forEach(options::putHeader);
    if (sessionId != null) {
      options.putHeader(SESSION_ID, sessionId);
    }
    if (revision != null) {
      options.putHeader("MCP-Protocol-Version", revision);
    }
    return options;
  }

  /** Follows a redirect within the server's origin: the headers' secrets must not leave it. */
  boolean redirect(@Nullable String location) {
    try {
      URI target = url.resolve(new URI(requireNonNullElse(location, "")));
      boolean same =
          url.getScheme().equals(target.getScheme())
              && url.getRawAuthority().equals(target.getRawAuthority());
      if (same) {
        url = target;
      }
      return same;
    } catch (URISyntaxException e) {
      return false;
    }
  }

  @Nullable String sessionId() {
    return sessionId;
  }

  void welcome(@Nullable String id, JsonText result) {
    String named = result.stringMember("protocolVersion");
    sessionId = id;
    revision = named != null && named.matches("[!-~]+") ? named : null;
    offersTools =
        requireNonNullElse(result.member("capabilities"), JsonText.NULL).member("tools") != null;
  }

  /**
   * Opens a new session in place of one that the server has forgotten. If that fails, the old id
   * stays, so the next message comes here again.
   */
  Future<Void> renew(String forgotten) {
    if (renewal != null && !renewal.isComplete()) {
      return renewal;
    } else if (!forgotten.equals(sessionId)) {
      return Future.succeededFuture();
    }
    List<JsonText> orphans = List.copyOf(questions.values());
    questions.clear();
    orphans.forEach(id -> deliver(Message.cancellation(id, "The server has ended the session.")));
    renewal =
        begin(Exchange.renewing(this, requireNonNull(greeting)))
            .answer()
            .compose(
                welcome ->
                    begin(Exchange.renewing(this, Message.call(null, Message.INITIALIZED, null)))
                        .finished())
            .onSuccess(
                done -> {
                  if (!isClosed()) {
                    listen();
                  }
                  if (offersTools) {
                    deliver(Message.listChanged("tools"));
                  }
                });
    return renewal;
  }

  private Exchange begin(Exchange exchange) {
    exchanges.add(exchange);
    exchange.start();
    return exchange;
  }

  void receive(Reading reading) {
    if (reading instanceof Message message
        && message.isRequest()
        && questions.size() < limits.inFlight()) {
      questions.put(IdKey.of(message.id()), message.id().copy());
    }
    deliver(reading, log);
  }

  boolean isHolding() {
    return isPaused();
  }

  boolean isOpen() {
    return !isClosed();
  }

  void forget(Exchange exchange) {
    exchanges.remove(exchange);
  }

  void logUnreachable(Throwable cause) {
    log.warn("could not be reached at " + endpoint + ": " + cause.getMessage());
  }
}
