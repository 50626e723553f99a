package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The {@code Last-Event-ID} and the delay with which an event stream is resumed. */
final class SseResumeState {
  private static final Duration MIN_DELAY = Duration.ofMillis(50);

  private @Nullable String lastEventId;
  private Duration delay = Duration.ofSeconds(1);

  void update(SseParser ended) {
    lastEventId = ended.lastId() == null ? lastEventId : ended.lastId();
    delay = requireNonNullElse(ended.retry(), delay);
  }

  boolean isSet() {
    return lastEventId != null;
  }

  void clear() {
    lastEventId = null;
  }

  Duration delay() {
    return delay.compareTo(MIN_DELAY) < 0 ? MIN_DELAY : delay;
  }

  Map<String, String> addTo(Map<String, String> headers) {
    Map<String, String> all = new HashMap<>(headers);
    if (lastEventId != null) {
      all.put("Last-Event-ID", lastEventId);
    }
    return all;
  }
}
