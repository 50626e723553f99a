package dev.transom.impl.transport.http.client;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Classifies a server's 4xx response, to decide what to try next. */
final class HttpErrorClassifier {
  private static final Pattern UNKNOWN_SESSION =
      Pattern.compile(
          "(?i)session[ -]?id|not initialized|(invalid|unknown|missing|expired|no|valid) (mcp"
              + " )?session|(^|: |mcp )session (is |has |was |has been )?(not"
              + " found|expired|terminated|invalid|unknown)");
  private static final int HEADER_MISMATCH = -32020;
  private static final int UNSUPPORTED_REVISION = -32022;

  private HttpErrorClassifier() {}

  /**
   * Tells whether the server does not know the session. The specification says 404, and the
   * official examples say 400 with a text like {@link #UNKNOWN_SESSION}. An error under the call's
   * id with another text comes from the call itself, which has run.
   */
  static boolean isUnknownSession(HttpClientResponse head, @Nullable DecodeResult body) {
    RpcException failure = body instanceof RpcMessage message ? message.failure() : null;
    String text =
        failure != null
            ? failure.getMessage()
            : body instanceof DecodeResult.NonProtocolText plain ? plain.text() : "";
    boolean answersCall = body != null && body.answeredId() != null;
    return UNKNOWN_SESSION.matcher(text).find()
        ? head.statusCode() == 400 || head.statusCode() == 404
        : head.statusCode() == 404 && !answersCall;
  }

  /** Tells whether the URL may accept no POST at all, as with an HTTP+SSE server. */
  static boolean isWrongTransport(HttpClientResponse head, @Nullable DecodeResult body) {
    return is400Or404Or405(head) && !isFromSessionlessServer(head, body);
  }

  /** Tells whether the error has a code that only revision 2026-07-28 and later define. */
  static boolean isFromSessionlessServer(HttpClientResponse head, @Nullable DecodeResult body) {
    RpcException failure = body instanceof RpcMessage message ? message.failure() : null;
    return is400Or404Or405(head)
        && failure != null
        && failure.code() >= UNSUPPORTED_REVISION
        && failure.code() <= HEADER_MISMATCH;
  }

  private static boolean is400Or404Or405(HttpClientResponse head) {
    return head.statusCode() == 400 || head.statusCode() == 404 || head.statusCode() == 405;
  }
}
