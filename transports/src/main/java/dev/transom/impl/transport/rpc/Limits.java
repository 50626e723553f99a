package dev.transom.impl.transport.rpc;

import dev.transom.impl.transport.json.ScanResult;
import java.math.BigDecimal;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * The bounds on messages, queues and time. {@code docs/config.md} says what happens past each.
 *
 * @param stall how long a reader may take nothing
 * @param call how long a call may go without an answer or progress
 * @param grace how long a client that has lost its connection may take to come back
 * @param drain how long calls may take to finish when the gateway is told to stop
 */
public record Limits(
    int messageBytes,
    int depth,
    int requestsPerSecond,
    int burst,
    int inFlight,
    int queueBytes,
    Duration stall,
    Duration call,
    Duration longestCall,
    Duration idle,
    int processes,
    Duration grace,
    Duration drain,
    Quotas quotas) {

  public static final int MAX_MESSAGE_BYTES = 256 << 20;

  public static final Limits DEFAULTS =
      new Limits(
          16 << 20,
          512,
          200,
          400,
          256,
          8 << 20,
          Duration.ofSeconds(30),
          Duration.ofMinutes(5),
          Duration.ofHours(1),
          Duration.ofMinutes(30),
          64,
          Duration.ofMinutes(1),
          Duration.ofSeconds(5),
          Quotas.DEFAULTS);

  public Limits withInFlight(int calls) {
    return new Limits(
        messageBytes,
        depth,
        requestsPerSecond,
        burst,
        calls,
        queueBytes,
        stall,
        call,
        longestCall,
        idle,
        processes,
        grace,
        drain,
        quotas);
  }

  /** For a session that ends with its owner, and not by itself. */
  public Limits neverIdle() {
    Duration time = Duration.ofDays(36_500);
    return new Limits(
        messageBytes,
        depth,
        requestsPerSecond,
        burst,
        inFlight,
        queueBytes,
        stall,
        call,
        longestCall,
        time,
        processes,
        grace,
        drain,
        quotas);
  }

  /**
   * Returns how many bytes may wait where their sender cannot be paused. A few large messages at
   * once are no sign of a slow reader.
   */
  public long burstBytes() {
    return 4L * queueBytes;
  }

  /** Returns limits that let through all that a gateway can be configured to. */
  public Limits forRelay() {
    return new Limits(
        MAX_MESSAGE_BYTES,
        Integer.MAX_VALUE,
        requestsPerSecond,
        burst,
        inFlight,
        queueBytes,
        longestCall,
        call,
        longestCall,
        idle,
        processes,
        grace,
        drain,
        quotas);
  }

  /** Says why a scanned text of {@code size} bytes cannot be accepted, or returns null. */
  public @Nullable RpcException check(ScanResult scan, int size) {
    if (size > messageBytes) {
      return tooLarge(size);
    } else if (scan.fault() != null) {
      return new RpcException(
          RpcException.PARSE_ERROR, "The message is not JSON: " + scan.fault() + ".");
    } else if (scan.depth() > depth) {
      return new RpcException(
          RpcException.INVALID_REQUEST,
          "The message nests %d levels deep, and the limit is %d. Flatten it, or raise gateway.limits.depth."
              .formatted(scan.depth(), depth));
    }
    return AmbiguousKeyCheck.ofDuplicates(scan);
  }

  public RpcException tooLarge(long size) {
    return new RpcException(
        RpcException.TOO_LARGE,
        "The message has %d bytes, and the limit is %d. Send less at once, or raise gateway.limits.messageBytes."
            .formatted(size, messageBytes));
  }

  /** Writes a limit as a person set it: "30 s", "0.5 s". */
  public static String seconds(Duration limit) {
    return BigDecimal.valueOf(limit.toMillis(), 3).stripTrailingZeros().toPlainString() + " s";
  }
}
