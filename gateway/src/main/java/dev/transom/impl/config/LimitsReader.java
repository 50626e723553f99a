package dev.transom.impl.config;

import dev.transom.impl.transport.rpc.Limits;
import java.time.Duration;
import java.util.Optional;

/** Reads {@code gateway.limits}. */
final class LimitsReader {
  private final Optional<ConfigNode> section;

  LimitsReader(ConfigNode gateway) {
    this.section = gateway.get("limits");
  }

  Limits limits() {
    Limits defaults = Limits.DEFAULTS;
    return new Limits(
        count("messageBytes", defaults.messageBytes()),
        count("depth", defaults.depth()),
        count("inFlight", defaults.inFlight()),
        count("queueBytes", defaults.queueBytes()),
        large("bufferBytes", defaults.bufferBytes()),
        seconds("stallSeconds", defaults.stall()),
        seconds("callSeconds", defaults.call()),
        seconds("longestCallSeconds", defaults.longestCall()),
        seconds("idleSeconds", defaults.idle()),
        seconds("graceSeconds", defaults.grace()),
        Limits.SHARED);
  }

  Quotas quotas() {
    Quotas defaults = Quotas.DEFAULTS;
    return new Quotas(
        count("requestsPerSecond", defaults.requestsPerSecond()),
        count("burst", defaults.burst()),
        count("connections", defaults.connections()),
        count("sessions", defaults.sessions()),
        count("publications", defaults.publications()),
        count("processes", defaults.processes()),
        count("approvals", defaults.approvals()),
        seconds("drainSeconds", defaults.drain()),
        seconds("approvalSeconds", defaults.approval()));
  }

  private int count(String key, int defaults) {
    return Math.toIntExact(large(key, defaults));
  }

  private long large(String key, long defaults) {
    return number(key).map(Double::longValue).orElse(defaults);
  }

  private Optional<Double> number(String key) {
    return section.flatMap(limits -> limits.get(key)).map(ConfigNode::number);
  }

  private Duration seconds(String key, Duration defaults) {
    return number(key)
        .map(seconds -> Duration.ofMillis(Math.round(seconds * 1000)))
        .orElse(defaults);
  }
}
