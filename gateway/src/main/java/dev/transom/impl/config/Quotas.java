package dev.transom.impl.config;

import dev.transom.impl.transport.rpc.Limits;
import java.time.Duration;

/**
 * The keys of {@code gateway.limits} that share out the gateway among its callers. Those that bound
 * one message, queue or session are in {@link Limits}.
 *
 * @param connections for each principal, as are the rate, the sessions and the publications
 * @param processes for the whole gateway
 * @param drain how long calls may take to finish when the gateway is told to stop
 */
public record Quotas(
    int requestsPerSecond,
    int burst,
    int connections,
    int sessions,
    int publications,
    int processes,
    Duration drain) {
  public static final Quotas DEFAULTS =
      new Quotas(200, 400, 1024, 1024, 256, 64, Duration.ofSeconds(5));
}
