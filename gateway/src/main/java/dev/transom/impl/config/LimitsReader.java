package dev.transom.impl.config;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.Quotas;
import java.time.Duration;

/** Reads {@code gateway.limits}. */
final class LimitsReader {
  private final ConfigNode limits;

  LimitsReader(ConfigNode limits) {
    this.limits = limits;
  }

  Limits read() {
    Limits usual = Limits.DEFAULTS;
    return new Limits(
        count("messageBytes", usual.messageBytes()),
        count("depth", usual.depth()),
        count("requestsPerSecond", usual.requestsPerSecond()),
        count("burst", usual.burst()),
        count("inFlight", usual.inFlight()),
        count("queueBytes", usual.queueBytes()),
        seconds("stallSeconds", usual.stall()),
        seconds("callSeconds", usual.call()),
        seconds("longestCallSeconds", usual.longestCall()),
        seconds("idleSeconds", usual.idle()),
        count("processes", usual.processes()),
        seconds("graceSeconds", usual.grace()),
        seconds("drainSeconds", usual.drain()),
        shares(usual.quotas()));
  }

  private Quotas shares(Quotas usual) {
    return new Quotas(
        count("connections", usual.connections()),
        count("sessions", usual.sessions()),
        count("publications", usual.publications()),
        large("bufferBytes", usual.bufferBytes()));
  }

  private int count(String key, int usual) {
    return Math.toIntExact(large(key, usual));
  }

  private long large(String key, long usual) {
    return limits.get(key).map(limit -> (long) limit.number()).orElse(usual);
  }

  private Duration seconds(String key, Duration usual) {
    return limits
        .get(key)
        .map(limit -> Duration.ofMillis(Math.round(limit.number() * 1000)))
        .orElse(usual);
  }
}
