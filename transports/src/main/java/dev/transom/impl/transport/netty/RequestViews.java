package dev.transom.impl.transport.netty;

import io.vertx.core.Context;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.internal.ContextInternal;
import org.jspecify.annotations.Nullable;

/** Presents a request to the gateway's routes as if it had come to the root of its own server. */
public final class RequestViews {
  private RequestViews() {}

  /** Returns a request that differs only in its path, which is not decoded. */
  public static HttpServerRequest withPath(HttpServerRequest request, String path) {
    return new RepathedRequest(request, path);
  }

  /**
   * Takes over a request of another's server, for use on {@code context}. Call it from that
   * server's handler, before the request's next event.
   *
   * @param context a context on the connection's event loop
   * @param body all of the body, if an earlier handler has read it
   */
  public static HttpServerRequest adopt(
      HttpServerRequest request, String path, Context context, @Nullable Buffer body) {
    return new AdoptedRequest(request, path, (ContextInternal) context, body);
  }
}
