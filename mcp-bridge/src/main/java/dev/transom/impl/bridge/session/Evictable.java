package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.rpc.RpcException;
import java.time.Duration;
import java.util.Collection;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A session as the owner of its process sees it, from any thread. */
public interface Evictable {
  /** Returns how long it has had neither a call nor a listener, or null if it has one now. */
  @Nullable Duration idleFor();

  void evict(RpcException reason);

  /** Returns the one whose tenant has been idle longest, or null if none is idle. */
  static <T> @Nullable T longestIdle(Collection<T> all, Function<T, @Nullable Evictable> tenantOf) {
    T longest = null;
    Duration record = Duration.ZERO;
    for (T one : all) {
      Evictable tenant = tenantOf.apply(one);
      Duration idle = tenant == null ? null : tenant.idleFor();
      if (idle != null && idle.compareTo(record) >= 0) {
        longest = one;
        record = idle;
      }
    }
    return longest;
  }
}
