package dev.transom.impl.transport.http.client;

import io.vertx.core.Future;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Gives one link the access tokens for its server. It is called on the link's event loop, and its
 * futures may complete on any thread. A token takes the place of a configured {@code
 * Authorization}.
 */
public interface BearerTokens {
  /**
   * Returns the token for the next request, or null for none. The future should be complete when
   * that is known. If it fails with an {@code RpcException}, that is the request's answer.
   */
  Future<@Nullable String> current();

  /**
   * Takes a 401, or a 403 with {@code insufficient_scope}: at most one of each for a request.
   *
   * @param rejected the token that the request had
   * @return a token to send the request once more with, as it has not run, or null to let the
   *     status stand. If it fails with an {@code RpcException}, that is the request's answer
   */
  Future<@Nullable String> onChallenge(
      int status, List<String> wwwAuthenticate, @Nullable String rejected);
}
