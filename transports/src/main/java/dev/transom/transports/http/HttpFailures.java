package dev.transom.transports.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import io.vertx.core.http.HttpClientResponse;
import java.net.ConnectException;
import java.net.UnknownHostException;
import javax.net.ssl.SSLException;

/** Tells a caller why a remote server did not answer, without its URL or the text that it sent. */
final class HttpFailures {
  private HttpFailures() {}

  static Failure of(HttpClientResponse response, ServerLog log) {
    int status = response.statusCode();
    String answered = "answered HTTP " + status;
    return switch (status) {
      case 401, 403 -> log.failure(status, answered + ". Check the credentials that it is given.");
      case 413 -> log.failure(status, answered + ". Send less at once.");
      case 429 ->
          Failure.tooMany(
              log.failure(status, answered + ". Try again later.").getMessage(),
              retryAfterMillis(response));
      case 404, 405, 410 ->
          log.failure(
              Failure.BAD_GATEWAY,
              answered
                  + (status == 405 ? "" : ": it does not know the URL or the session")
                  + ". Check that it is a Streamable HTTP endpoint.");
      default ->
          log.failure(
              Failure.BAD_GATEWAY,
              answered
                  + switch (status / 100) {
                    case 2 -> " without a JSON-RPC response to the call. Check its URL.";
                    case 3 -> ". Put the URL that it redirects to in the gateway's config.";
                    default -> ". Its own log may say why.";
                  });
    };
  }

  private static long retryAfterMillis(HttpClientResponse response) {
    String seconds = requireNonNullElse(response.getHeader("Retry-After"), "");
    return 1000 * (seconds.matches("[0-9]{1,9}") ? Long.parseLong(seconds) : 1);
  }

  static Failure of(Throwable cause, ServerLog log) {
    String what;
    if (cause instanceof UnknownHostException) {
      what = "could not be reached: its host name is unknown. Check its URL.";
    } else if (cause instanceof ConnectException) {
      what =
          "could not be reached: it refused the connection, or did not accept it in time. Check"
              + " that it runs.";
    } else if (cause instanceof SSLException) {
      what = "could not be reached: the TLS handshake failed. The gateway's log says why.";
    } else {
      what = "lost its connection before it answered. The call may have run.";
    }
    return log.failure(Failure.BAD_GATEWAY, what);
  }
}
