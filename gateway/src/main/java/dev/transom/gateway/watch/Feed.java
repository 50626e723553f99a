package dev.transom.gateway.watch;

import dev.transom.gateway.access.Caller;
import dev.transom.transports.json.JsonText;
import org.jspecify.annotations.Nullable;

/** Keeps one viewer up to date. It belongs to the event loop of the viewer's socket. */
public interface Feed {
  /** The way to a viewer. */
  interface Outlet {
    /** Returns the viewer with its rights of this moment, or null while it has none. */
    @Nullable Caller viewer();

    boolean isFull();

    void send(JsonText body);
  }

  /** The viewer's rights may have changed, or its socket has room again. */
  void review();

  void stop();
}
