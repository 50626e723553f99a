package dev.transom.impl.limit;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.Evictable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One of a caller's places in a {@link ConcurrencyLimiter}. */
public final class Permit {
  final Caller.QuotaKey key;
  volatile @Nullable Evictable holder;
  private final Consumer<Permit> onRelease;

  Permit(Caller.QuotaKey key, Consumer<Permit> onRelease) {
    this.key = key;
    this.onRelease = onRelease;
  }

  /** Lets the limiter end the holder to make room for another, if it has been idle longest. */
  public void evictWhenIdle(Evictable holder) {
    this.holder = holder;
  }

  public boolean isOf(Caller caller) {
    return key.equals(caller.quotaKey());
  }

  /** Frees the place. Releasing it again does nothing. */
  public void release() {
    onRelease.accept(this);
  }
}
