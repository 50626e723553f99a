package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.rpc.RpcException;
import java.time.Duration;
import java.util.Collection;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A session or a connection that may be ended to make room for another. For any thread. */
public interface Evictable {
  /** Returns how long it has had neither a call nor a listener, or null if it has one now. */
  @Nullable Duration idleFor();

  void evict(RpcException reason);

  /** Returns the element that has been idle longest, or null if none is idle. */
  static <T> @Nullable T longestIdle(
      Collection<T> all, Function<T, @Nullable Evictable> toEvictable) {
    T longest = null;
    Duration longestTime = Duration.ZERO;
    for (T element : all) {
      Evictable evictable = toEvictable.apply(element);
      Duration idle = evictable == null ? null : evictable.idleFor();
      if (idle != null && idle.compareTo(longestTime) >= 0) {
        longest = element;
        longestTime = idle;
      }
    }
    return longest;
  }
}
