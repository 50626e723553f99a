package dev.transom.impl.transport.fastpath;

import java.lang.ref.SoftReference;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;

/**
 * Keeps byte arrays of one size for reuse. For any thread.
 *
 * <p>New arrays for the pieces of a large message would live long enough for the garbage collector
 * to copy and promote them, which makes a call of 10 MB cost two thirds more.
 */
public final class ArrayPool {
  private final int arrayBytes;
  private final int maxSpares;

  /** The garbage collector may take all of them when memory is short. */
  private volatile SoftReference<Queue<byte[]>> spares = new SoftReference<>(null);

  public ArrayPool(int arrayBytes, int maxSpares) {
    this.arrayBytes = arrayBytes;
    this.maxSpares = maxSpares;
  }

  /** Returns an array that may still hold an earlier user's bytes. It need not be released. */
  public byte[] acquire() {
    byte[] spare = spares().poll();
    return spare == null ? new byte[arrayBytes] : spare;
  }

  /** Takes an array of the pool's size, which the caller must not use again. */
  public void release(byte[] array) {
    spares().offer(array);
  }

  private Queue<byte[]> spares() {
    Queue<byte[]> kept = spares.get();
    if (kept == null) {
      kept = new ArrayBlockingQueue<>(maxSpares);
      spares = new SoftReference<>(kept);
    }
    return kept;
  }
}
