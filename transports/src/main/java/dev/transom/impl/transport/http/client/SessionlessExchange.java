package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * An exchange without a session (revision 2026-07-28). It is never resumed, and closing its
 * connection cancels it.
 */
final class SessionlessExchange extends HttpExchange {
  private static final Pattern NAME = Pattern.compile("[\\w!#$%&'*+.^`|~-]+");
  private static final Pattern VALUE = Pattern.compile("([!-~][\\t -~]*)?");

  SessionlessExchange(HttpLinkContext remote, RpcMessage message) {
    super(remote, message);
  }

  HttpExchange post(RpcMessage message, Map<String, String> headers) {
    if (headers.keySet().stream().allMatch(NAME.asMatchPredicate())
        && headers.values().stream().allMatch(VALUE.asMatchPredicate())) {
      return post(remote.address, headers, message);
    }
    fail(
        RpcException.invalidRequest(
            "A part of the request cannot go in an HTTP header. Use printable ASCII in its method"
                + " and its protocol version."));
    return this;
  }

  @Override
  void onNoAnswer(HttpClientResponse response, @Nullable DecodeResult body) {
    if ((response.statusCode() == 400 || response.statusCode() == 404)
        && body instanceof RpcMessage error
        && error.failure() != null) {
      answerWithError(error);
    } else {
      super.onNoAnswer(response, body);
    }
  }
}
