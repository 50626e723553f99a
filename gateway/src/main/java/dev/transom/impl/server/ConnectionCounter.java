package dev.transom.impl.server;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.McpHeaders;
import dev.transom.impl.bridge.protocol.McpRevision;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;

/** Counts the HTTP connections of one event loop against their callers. */
interface ConnectionCounter {
  /** Counts a request's connection against its caller, or throws a 429. */
  void count(HttpServerRequest request, Caller caller);

  /** Notes that a request is a caller's, and not that of a monitor or for a file. */
  void markAsCaller(HttpServerRequest request);

  /** Forgets a connection that has closed, or has become a WebSocket. */
  void remove(HttpConnection connection);

  /** Tells whether a request opens a stream, which may not outlast its token. */
  static boolean isEndless(HttpServerRequest request) {
    return request.method().equals(HttpMethod.GET)
        || McpRevision.LISTEN.equals(request.getHeader(McpHeaders.METHOD));
  }
}
