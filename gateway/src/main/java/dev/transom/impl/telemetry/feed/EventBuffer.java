package dev.transom.impl.telemetry.feed;

import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The events that wait for one viewer. It takes so many in a second, which bounds the work of a
 * flood, and holds so many bytes, which bounds a slow viewer. Of the rest it keeps only sums. For
 * any thread.
 */
final class EventBuffer {
  static final int EVENTS_PER_SECOND = 200;

  /** In a second, and at once. */
  static final int MOST_BYTES = 1024 * 1024;

  private final LongSupplier clock;
  private List<JsonSlice> events = new ArrayList<>();
  private long heldBytes;
  private long secondStart;
  private int eventsThisSecond;
  private long bytesThisSecond;
  private @Nullable Dropped dropped;

  private static final class Dropped {
    final long since = System.currentTimeMillis();
    long calls;
    long refusals;
    long nanos;
  }

  /** The clock gives nanoseconds. */
  EventBuffer(LongSupplier clock) {
    this.clock = clock;
    this.secondStart = clock.getAsLong();
  }

  /** Tells whether an event is worth making, and counts it if so. */
  synchronized boolean reserve() {
    if (!hasRoom() || eventsThisSecond == EVENTS_PER_SECOND) {
      return false;
    }
    eventsThisSecond++;
    return true;
  }

  /** The room of a call that began long ago may have gone since. */
  synchronized boolean hasRoom() {
    long now = clock.getAsLong();
    if (now - secondStart >= TimeUnit.SECONDS.toNanos(1)) {
      secondStart = now;
      eventsThisSecond = 0;
      bytesThisSecond = 0;
    }
    return heldBytes < MOST_BYTES && bytesThisSecond < MOST_BYTES;
  }

  synchronized void add(JsonSlice event) {
    events.add(event);
    heldBytes += event.size();
    bytesThisSecond += event.size();
  }

  synchronized void dropCall(long nanos) {
    Dropped sums = sums();
    sums.calls++;
    sums.nanos += nanos;
  }

  synchronized void dropRefusal() {
    sums().refusals++;
  }

  private Dropped sums() {
    if (dropped == null) {
      dropped = new Dropped();
    }
    return dropped;
  }

  /** Returns all that waits, with the sums last. */
  synchronized List<JsonSlice> empty() {
    List<JsonSlice> all = events;
    if (dropped != null) {
      all.add(
          JsonSlice.object()
              .put("type", "dropped")
              .put("since", dropped.since)
              .put("time", System.currentTimeMillis())
              .put("calls", dropped.calls)
              .put("refusals", dropped.refusals)
              .put("ms", CallRecorder.millis(dropped.nanos))
              .build());
    }
    events = new ArrayList<>();
    heldBytes = 0;
    dropped = null;
    return all;
  }
}
