package dev.transom.impl.transport.http.client;

import java.net.URI;
import java.util.Map;

/** Where a remote server is, and the headers that go with each request to it. */
public record RemoteEndpoint(URI url, Map<String, String> headers) {
  /** Returns only the origin, since the rest may hold a secret. */
  @Override
  public String toString() {
    return url.getScheme() + "://" + url.getHost() + (url.getPort() < 0 ? "" : ":" + url.getPort());
  }
}
