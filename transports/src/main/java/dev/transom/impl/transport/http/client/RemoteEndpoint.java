package dev.transom.impl.transport.http.client;

import java.net.URI;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Where a remote server is, and the headers and tokens that go with each request to it. */
public record RemoteEndpoint(URI url, Map<String, String> headers, @Nullable BearerTokens tokens) {
  public RemoteEndpoint(URI url, Map<String, String> headers) {
    this(url, headers, null);
  }

  public RemoteEndpoint withTokens(BearerTokens linkTokens) {
    return new RemoteEndpoint(url, headers, linkTokens);
  }

  /** Returns only the origin, since the rest may hold a secret. */
  @Override
  public String toString() {
    String authority = url.getRawAuthority();
    return url.getScheme() + "://" + authority.substring(authority.lastIndexOf('@') + 1);
  }
}
