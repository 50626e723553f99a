package dev.transom.impl.bridge.session;

import io.vertx.core.Future;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The handle of a call that has to wait for something before it can start. */
public final class DeferredCallHandle implements CallHandler.CallHandle {
  private CallHandler.@Nullable CallHandle started;
  private boolean cancelled;

  /** Makes the call when {@code ready} completes, in whichever way, unless it was cancelled. */
  public DeferredCallHandle(Future<?> ready, Supplier<CallHandler.CallHandle> call) {
    ready.onComplete(done -> started = cancelled ? null : call.get());
  }

  @Override
  public void cancel() {
    cancelled = true;
    if (started != null) {
      started.cancel();
    }
  }

  @Override
  public void setPaused(boolean paused) {
    if (started != null) {
      started.setPaused(paused);
    }
  }
}
