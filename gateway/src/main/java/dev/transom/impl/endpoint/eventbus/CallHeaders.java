package dev.transom.impl.endpoint.eventbus;

import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.MultiMap;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * What a verticle says in headers, because Vert.x tells a consumer neither who has sent a message
 * nor how long that one waits. No header says anything of its rights.
 *
 * @param sender any text that tells its ids from those of other verticles
 * @param progressAddress where the notifications of the call go
 * @param timeout after which the call is cancelled
 */
record CallHeaders(
    @Nullable String sender, @Nullable String progressAddress, @Nullable Duration timeout) {
  static final String SENDER = "sender";
  static final String TIMEOUT = "timeoutMs";
  private static final String PROGRESS_ADDRESS = "progressAddress";

  /** Throws if a header is wrong. */
  static CallHeaders read(MultiMap headers) {
    String progressAddress = headers.get(PROGRESS_ADDRESS);
    String timeout = headers.get(TIMEOUT);
    if (progressAddress != null && progressAddress.startsWith(EventBusEndpoint.PREFIX)) {
      throw RpcException.invalidRequest(
          "The header \"%s\" cannot begin with \"%s\": those addresses are the servers'."
              .formatted(PROGRESS_ADDRESS, EventBusEndpoint.PREFIX));
    } else if (timeout != null && !timeout.matches("[1-9][0-9]{0,11}")) {
      throw RpcException.invalidRequest(
          "The header \"%s\" must be a number of milliseconds above 0, such as 5000."
              .formatted(TIMEOUT));
    }
    return new CallHeaders(
        headers.get(SENDER),
        progressAddress,
        timeout == null ? null : Duration.ofMillis(Long.parseLong(timeout)));
  }
}
