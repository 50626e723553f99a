package dev.transom.impl.config;

import dev.transom.impl.transport.rpc.Limits;
import java.time.Duration;

/**
 * The keys of {@code gateway.limits} that share out the gateway among its callers. Those that bound
 * one message, queue or session are in {@link Limits}.
 *
 * @param connections for each principal, as are the rate, the sessions and the publications
 * @param processes for the whole gateway
 * @param approvals the calls of each principal that may wait for a person
 * @param drain how long calls may take to finish when the gateway is told to stop
 * @param approval how long a call may wait for a person to approve it
 */
public record Quotas(
    int requestsPerSecond,
    int burst,
    int connections,
    int sessions,
    int publications,
    int processes,
    int approvals,
    Duration drain,
    Duration approval) {
  public static final Quotas DEFAULTS =
      new Quotas(200, 400, 1024, 1024, 256, 64, 64, Duration.ofSeconds(5), Duration.ofMinutes(5));
}
