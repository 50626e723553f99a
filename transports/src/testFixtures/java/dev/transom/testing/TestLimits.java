package dev.transom.testing;

import dev.transom.impl.transport.rpc.Limits;

/** Limits that differ from the defaults in one value. */
public final class TestLimits {
  private TestLimits() {}

  /** Also lowers {@code messageBytes}, since no message could be larger. */
  public static Limits withBufferBytes(int bufferBytes) {
    Limits usual = Limits.DEFAULTS;
    return new Limits(
        bufferBytes,
        usual.depth(),
        usual.inFlight(),
        usual.queueBytes(),
        bufferBytes,
        usual.stall(),
        usual.call(),
        usual.longestCall(),
        usual.idle(),
        usual.grace(),
        usual.owner());
  }
}
