package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Tells what a server has refused, where that decides what to try next. */
final class HttpErrorClassifier {
  private static final Pattern FORGOTTEN =
      Pattern.compile(
          "(?i)session[ -]?id|not initialized|(invalid|unknown|missing|expired|no|valid) (mcp"
              + " )?session|(^|: |mcp )session (is |has |was |has been )?(not"
              + " found|expired|terminated|invalid|unknown)");
  private static final int HEADER_MISMATCH = -32020;
  private static final int UNSUPPORTED_REVISION = -32022;

  private HttpErrorClassifier() {}

  /**
   * The specification says 404, and the official examples say 400 with words like these. An error
   * under the call's id with other words comes from the call itself, which has run.
   */
  static boolean isOfSession(HttpClientResponse head, @Nullable DecodeResult body) {
    RpcException failure = body instanceof RpcMessage message ? message.failure() : null;
    String text =
        failure != null
            ? failure.getMessage()
            : body instanceof DecodeResult.NonProtocolText noise ? noise.text() : "";
    boolean answers = body != null && body.answeredId() != null;
    return FORGOTTEN.matcher(text).find()
        ? head.statusCode() == 400 || head.statusCode() == 404
        : head.statusCode() == 404 && !answers;
  }

  /** Tells whether the URL may take no POST at all, as that of an HTTP+SSE server does not. */
  static boolean isOfTransport(HttpClientResponse head, @Nullable DecodeResult body) {
    return turnsAway(head) && !isOfSessionlessServer(head, body);
  }

  /** Only a server of revision 2026-07-28 or later has these codes. */
  static boolean isOfSessionlessServer(HttpClientResponse head, @Nullable DecodeResult body) {
    RpcException failure = body instanceof RpcMessage message ? message.failure() : null;
    return turnsAway(head)
        && failure != null
        && failure.code() >= UNSUPPORTED_REVISION
        && failure.code() <= HEADER_MISMATCH;
  }

  private static boolean turnsAway(HttpClientResponse head) {
    return head.statusCode() == 400 || head.statusCode() == 404 || head.statusCode() == 405;
  }
}
