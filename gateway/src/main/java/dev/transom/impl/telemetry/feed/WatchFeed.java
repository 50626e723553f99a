package dev.transom.impl.telemetry.feed;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.json.JsonSlice;
import org.jspecify.annotations.Nullable;

/** Keeps one viewer up to date. It belongs to the event loop of the viewer's socket. */
public interface WatchFeed {
  /** The way to a viewer. */
  interface Subscriber {
    /** Returns the viewer with its rights of this moment, or null while it has none. */
    @Nullable Caller viewer();

    boolean writeQueueFull();

    void send(JsonSlice body);
  }

  /** The viewer's rights may have changed, or its socket has room again. */
  void revalidate();

  void stop();
}
