package dev.transom.gateway.config;

import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Shares;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/** Reads {@code gateway.limits}. */
final class LimitsReader {
  private static final int MEBIBYTE = 1 << 20;
  private static final int MANY = 1_000_000_000;
  private static final long LONGEST_SECONDS = 1_000_000_000;

  private final Setting limits;
  private final Variables variables;
  private final List<String> keys = new ArrayList<>();

  LimitsReader(Setting limits, Variables variables) {
    this.limits = limits;
    this.variables = variables;
  }

  Limits read() {
    Limits usual = Limits.DEFAULTS;
    Limits read =
        new Limits(
            count("messageBytes", usual.messageBytes(), 256, Limits.MOST_MESSAGE_BYTES),
            count("depth", usual.depth(), 4, MANY),
            count("requestsPerSecond", usual.requestsPerSecond(), 1, MANY),
            count("burst", usual.burst(), 1, MANY),
            count("inFlight", usual.inFlight(), 1, MANY),
            count("queueBytes", usual.queueBytes(), 1, 1024 * MEBIBYTE),
            seconds("stallSeconds", usual.stall()),
            seconds("callSeconds", usual.call()),
            seconds("longestCallSeconds", usual.longestCall()),
            seconds("idleSeconds", usual.idle()),
            count("processes", usual.processes(), 1, MANY),
            seconds("graceSeconds", usual.grace()),
            seconds("drainSeconds", usual.drain()),
            shares(usual.shares()));
    limits.allowOnly(keys);
    return read;
  }

  private Shares shares(Shares usual) {
    return new Shares(
        count("connections", usual.connections(), 1, MANY),
        count("sessions", usual.sessions(), 1, MANY),
        count("publications", usual.publications(), 1, MANY),
        large("bufferBytes", usual.bufferBytes(), MEBIBYTE, 1L << 40));
  }

  private int count(String key, int usual, int least, int most) {
    return (int) large(key, usual, least, most);
  }

  private long large(String key, long usual, long least, long most) {
    String wanted = "a whole number from " + least + " to " + most;
    return number(key, wanted, n -> n >= least && n <= most && n == Math.rint(n))
        .map(Double::longValue)
        .orElse(usual);
  }

  private Duration seconds(String key, Duration usual) {
    String wanted = "a number of seconds from 0.001 to " + LONGEST_SECONDS;
    return number(key, wanted, n -> n >= 0.001 && n <= LONGEST_SECONDS)
        .map(n -> Duration.ofMillis(Math.round(n * 1000)))
        .orElse(usual);
  }

  private Optional<Double> number(String key, String wanted, Predicate<Double> fits) {
    keys.add(key);
    return limits
        .get(key)
        .map(
            setting -> {
              String text = variables.fixed(setting).strip();
              if (!text.matches("[0-9]+(\\.[0-9]+)?([eE][+-]?[0-9]+)?")
                  || !fits.test(Double.valueOf(text))) {
                throw setting.mistake("write " + wanted + " here, without a unit.");
              }
              return Double.valueOf(text);
            });
  }
}
