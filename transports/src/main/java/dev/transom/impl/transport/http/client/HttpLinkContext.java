package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.log.JvmErrors;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import java.net.URI;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** What the exchanges of one {@link HttpLink} share: the server's address and the open slots. */
final class HttpLinkContext {
  final Vertx vertx;
  final Context context;
  final HttpClient client;
  final Limits limits;
  final UpstreamLog log;
  final UpstreamErrors errors;
  final RedirectableUrl address;

  private final RemoteEndpoint endpoint;
  private final Consumer<DecodeResult> receiver;
  private final Set<HttpRequestSlot> slots = new HashSet<>();
  private boolean paused;
  private boolean closed;

  HttpLinkContext(
      Vertx vertx,
      HttpClient client,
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

  /** Builds a request. The given headers override the configured ones, which name no session. */
  RequestOptions options(HttpMethod method, URI url, Map<String, String> headers) {
    RequestOptions options =
        new RequestOptions().setMethod(method).setAbsoluteURI(url.toASCIIString());
    endpoint.headers().forEach(options::putHeader);
    options.removeHeader(HttpLink.SESSION_ID);
    headers.forEach(options::putHeader);
    return options;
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

  void setPaused(boolean paused) {
    this.paused = paused;
    List.copyOf(slots).forEach(HttpRequestSlot::applyPause);
  }

  void close() {
    closed = true;
    List.copyOf(slots).forEach(HttpRequestSlot::close);
  }
}
