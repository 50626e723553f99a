package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.Map;
import java.util.TreeMap;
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
      return post(remote.address, withParamHeaders(message, headers), message);
    }
    fail(
        RpcException.invalidRequest(
            "A part of the request cannot go in an HTTP header. Use printable ASCII in its method"
                + " and its protocol version."));
    return this;
  }

  /** Adds the client's own, which replace none that the gateway has made or the config has. */
  private Map<String, String> withParamHeaders(RpcMessage message, Map<String, String> own) {
    if (message.paramHeaders().isEmpty()) {
      return own;
    }
    Map<String, String> all = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    for (Map.Entry<String, String> header : message.paramHeaders()) {
      if (!remote.hasConfiguredHeader(header.getKey())) {
        all.merge(header.getKey(), header.getValue(), (first, next) -> first + ", " + next);
      }
    }
    all.putAll(own);
    return all;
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
