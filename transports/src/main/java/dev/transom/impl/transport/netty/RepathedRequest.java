package dev.transom.impl.transport.netty;

import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.internal.http.HttpServerRequestInternal;
import io.vertx.core.internal.http.HttpServerRequestWrapper;

/** A request with another path. A router takes only Vert.x's internal kind of request. */
class RepathedRequest extends HttpServerRequestWrapper {
  private final String path;

  RepathedRequest(HttpServerRequest request, String path) {
    super((HttpServerRequestInternal) request);
    this.path = path;
  }

  @Override
  public String path() {
    return path;
  }

  @Override
  public String uri() {
    String query = query();
    return query == null ? path : path + "?" + query;
  }
}
