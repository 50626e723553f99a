package dev.transom.impl.transport.rpc;

/**
 * The bounds that keep many clients together from exhausting the gateway. The counts hold for each
 * principal, and {@code bufferBytes} for all.
 */
public record Quotas(int connections, int sessions, int publications, long bufferBytes) {
  /** A message is copied a few times on its way, and the rest of the heap is for that. */
  public static final Quotas DEFAULTS =
      new Quotas(1024, 1024, 256, Runtime.getRuntime().maxMemory() / 4);
}
