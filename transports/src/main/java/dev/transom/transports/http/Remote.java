package dev.transom.transports.http;

import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Reading;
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

/** The server of one link: how it is reached, and the {@link Line}s that are open to it. */
final class Remote {
  final Vertx vertx;
  final HttpClient client;
  final Limits limits;
  final ServerLog log;
  final Address address;

  private final Endpoint endpoint;
  private final Consumer<Reading> receiver;
  private final Set<Line> lines = new HashSet<>();
  private boolean paused;
  private boolean closed;

  Remote(
      Vertx vertx,
      HttpClient client,
      Endpoint endpoint,
      Limits limits,
      ServerLog log,
      Consumer<Reading> receiver) {
    this.vertx = vertx;
    this.client = client;
    this.endpoint = endpoint;
    this.address = new Address(endpoint.url());
    this.limits = limits;
    this.log = log;
    this.receiver = receiver;
  }

  Line newLine() {
    Line line = new Line(this);
    lines.add(line);
    if (closed) {
      line.close();
    }
    return line;
  }

  void forget(Line line) {
    lines.remove(line);
  }

  /** The given headers win over the configured ones, which never name a session. */
  RequestOptions options(HttpMethod method, URI url, Map<String, String> headers) {
    RequestOptions options =
        new RequestOptions().setMethod(method).setAbsoluteURI(url.toASCIIString());
    endpoint.headers().forEach(options::putHeader);
    options.removeHeader(HttpLink.SESSION_ID);
    headers.forEach(options::putHeader);
    return options;
  }

  /** Hands what the server said to the link. */
  void receive(Reading reading) {
    receiver.accept(reading);
  }

  /** Logs why a connection failed, and returns as much of it as a caller may know. */
  Failure unreachable(Throwable cause) {
    log.warn("could not be reached at " + endpoint + ": " + cause.getMessage());
    return HttpFailures.of(cause, log);
  }

  boolean isPaused() {
    return paused;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    List.copyOf(lines).forEach(Line::applyPause);
  }

  void close() {
    closed = true;
    List.copyOf(lines).forEach(Line::close);
  }
}
