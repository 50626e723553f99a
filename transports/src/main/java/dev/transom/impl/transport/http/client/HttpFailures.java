package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.netty.NettyParsers;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import io.vertx.core.http.HttpClientResponse;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.time.Instant;
import javax.net.ssl.SSLException;

/** Creates the errors for a remote server's failures. They omit its URL and the text it sent. */
final class HttpFailures {
  private static final long DEFAULT_RETRY_MILLIS = 1000;
  private static final String CHECK_URL = ". Check that its URL is an MCP endpoint.";

  private HttpFailures() {}

  static RpcException of(HttpClientResponse response, UpstreamErrors errors) {
    int status = response.statusCode();
    String answered = "answered HTTP " + status;
    return switch (status) {
      case 401, 403 ->
          errors.failure(status, answered + ". Check the credentials that it is given.");
      case 413 -> errors.failure(status, answered + ". Send less at once.");
      case 429 ->
          errors.failure(
              status,
              answered + ". Try again later.",
              RpcException.retryAfter(retryAfterMillis(response)));
      case 407 ->
          errors.badGateway(
              "could not be reached: a proxy answered HTTP 407. Check the user and the password in"
                  + " the gateway's HTTP_PROXY.");
      case 405 -> errors.badGateway(answered + CHECK_URL);
      case 404, 410 ->
          errors.badGateway(answered + ": it does not know the URL or the session" + CHECK_URL);
      default ->
          errors.badGateway(
              answered
                  + switch (status / 100) {
                    case 2 -> " without a JSON-RPC response to the call. Check its URL.";
                    case 3 -> ". Put the URL that it redirects to in the gateway's config.";
                    default -> ". Its own log may say why.";
                  });
    };
  }

  /** Tells whether the response's text may repeat a key that the caller must not see. */
  static boolean mayQuoteSecrets(HttpClientResponse response) {
    int status = response.statusCode();
    return status == 401 || status == 403 || status == 429;
  }

  /** Reads {@code Retry-After}. A date is measured by the server's clock, if it sends that. */
  static long retryAfterMillis(HttpClientResponse response) {
    String after = requireNonNullElse(response.getHeader("Retry-After"), "");
    if (after.matches("[0-9]{1,9}")) {
      return 1000 * Long.parseLong(after);
    }
    Instant then = NettyParsers.httpDate(after);
    Instant now =
        requireNonNullElse(NettyParsers.httpDate(response.getHeader("Date")), Instant.now());
    return then == null
        ? DEFAULT_RETRY_MILLIS
        : Math.max(0, Duration.between(now, then).toMillis());
  }

  static RpcException of(Throwable cause, UpstreamErrors errors) {
    String what;
    if (cause instanceof UnknownHostException) {
      what = "could not be reached: its host name is unknown. Check its URL.";
    } else if (cause instanceof ConnectException) {
      what =
          "could not be reached: it refused the connection, or did not accept it in time. Check"
              + " that it runs.";
    } else if (cause instanceof SSLException) {
      what = "could not be reached: the TLS handshake failed. The gateway's log says why.";
    } else if (cause instanceof ConnectFailures.ProxyException) {
      what = "could not be reached through the gateway's proxy. The gateway's log says why.";
    } else if (cause instanceof ConnectFailures.NotConnectedException) {
      what = "could not be reached. The gateway's log says why.";
    } else {
      what = "lost its connection before it answered. The call may have run.";
    }
    return errors.badGateway(what);
  }
}
