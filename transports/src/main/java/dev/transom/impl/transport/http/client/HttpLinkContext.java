package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import java.net.URI;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** What the exchanges of one {@link HttpLink} share: its address, credentials and open slots. */
final class HttpLinkContext {
  private static final String JSON = "application/json";

  final Vertx vertx;
  final Context context;
  final Limits limits;
  final UpstreamLog log;
  final UpstreamErrors errors;
  final RedirectableUrl address;

  private final OutboundClient client;
  private final RemoteEndpoint endpoint;
  private final @Nullable BearerAuthenticator authenticator;
  private final CookieJar cookies = new CookieJar();
  private final Consumer<DecodeResult> receiver;
  private final Set<HttpRequestSlot> slots = new HashSet<>();
  private boolean paused;
  private boolean closed;

  HttpLinkContext(
      Vertx vertx,
      OutboundClient client,
      RemoteEndpoint endpoint,
      Limits limits,
      UpstreamLog log,
      Consumer<DecodeResult> receiver) {
    this.vertx = vertx;
    this.context = vertx.getOrCreateContext();
    this.client = client;
    this.endpoint = endpoint;
    this.address = new RedirectableUrl(endpoint.url());
    this.limits = limits;
    this.log = log;
    this.errors = log.errors();
    this.receiver = receiver;
    BearerTokens tokens = endpoint.tokens();
    this.authenticator =
        tokens == null ? null : new BearerAuthenticator(tokens, endpoint.url(), context, log);
  }

  HttpRequestSlot newSlot() {
    HttpRequestSlot slot = new HttpRequestSlot(this);
    slots.add(slot);
    if (closed) {
      slot.close();
    }
    return slot;
  }

  void remove(HttpRequestSlot slot) {
    slots.remove(slot);
  }

  /** Returns what gives the tokens for a URL, or null if none go there. */
  @Nullable BearerAuthenticator authenticatorFor(URI url) {
    return authenticator != null && authenticator.covers(url) ? authenticator : null;
  }

  @Nullable String lastToken() {
    return authenticator == null ? null : authenticator.last();
  }

  boolean hasConfiguredHeader(String name) {
    return endpoint.headers().keySet().stream().anyMatch(name::equalsIgnoreCase);
  }

  /** Opens a request. The given headers override the configured ones, which name no session. */
  Future<HttpClientRequest> connect(
      HttpMethod method,
      URI url,
      Map<String, String> headers,
      @Nullable RpcMessage body,
      @Nullable String token) {
    RequestOptions options =
        new RequestOptions().setMethod(method).setAbsoluteURI(url.toASCIIString());
    MultiMap all = HttpHeaders.headers();
    endpoint.headers().forEach(all::set);
    all.remove(HttpLink.SESSION_ID);
    headers.forEach(all::set);
    if (token != null) {
      all.set("Authorization", "Bearer " + token);
    }
    String cookie = cookies.header(url, all.get("Cookie"));
    if (cookie != null) {
      all.set("Cookie", cookie);
    }
    if (body != null) {
      all.set("Accept", JSON + ", " + HttpRequestSlot.EVENT_STREAM).set("Content-Type", JSON);
      addTrace(all, body);
    } else if (method.equals(HttpMethod.GET)) {
      all.set("Accept", HttpRequestSlot.EVENT_STREAM);
    }
    return client.request(options.setHeaders(all));
  }

  /** Adds the message's trace headers. A client cannot replace a header of the config. */
  private static void addTrace(MultiMap headers, RpcMessage body) {
    TraceContext.headers(body)
        .forEach(
            (name, value) -> {
              if (!headers.contains(name)) {
                headers.set(name, value);
              }
            });
  }

  void keepCookies(URI url, HttpClientResponse head) {
    head.headers().getAll(HttpHeaders.SET_COOKIE).forEach(header -> cookies.add(url, header));
  }

  /** Passes what the server sent to the link. */
  void receive(DecodeResult decoded) {
    receiver.accept(decoded);
  }

  /** Logs why a connection failed, and returns as much of it as a caller may know. */
  RpcException unreachable(Throwable cause) {
    if (cause instanceof RpcException own) {
      return own;
    }
    JvmErrors.logIfError(cause);
    log.warn("could not be reached at " + endpoint + ": " + cause.getMessage());
    return HttpFailures.of(cause, errors);
  }

  boolean isPaused() {
    return paused;
  }

  /** Tells whether a response waits with the link. Not a 202: the next POST awaits that. */
  boolean pauses(HttpClientResponse head) {
    return paused && head.statusCode() != 202;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    List.copyOf(slots).forEach(HttpRequestSlot::applyPause);
  }

  void close() {
    closed = true;
    paused = false;
    List.copyOf(slots).forEach(HttpRequestSlot::close);
  }
}
