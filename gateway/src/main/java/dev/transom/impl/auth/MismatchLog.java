package dev.transom.impl.auth;

import dev.transom.impl.transport.log.LogText;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Logs why tokens have been refused for their issuer or audience. Callers choose what it says, so
 * it writes only a few lines a minute, and none of them twice. For any thread.
 */
final class MismatchLog {
  private static final Logger LOG = LoggerFactory.getLogger(MismatchLog.class);
  private static final Duration INTERVAL = Duration.ofMinutes(1);
  private static final int MAX_LINES = 5;

  private final String subject;
  private final LongSupplier nanoTime;
  private final Set<String> written = new HashSet<>();
  private long since;

  /** Each line begins with {@code subject}, which says what kind of token it is about. */
  MismatchLog(String subject, LongSupplier nanoTime) {
    this.subject = subject;
    this.nanoTime = nanoTime;
  }

  /** Takes the result of {@link JwtIssuer#describeMismatch}. */
  synchronized void log(@Nullable String mismatch) {
    long now = nanoTime.getAsLong();
    if (written.isEmpty() || now - since >= INTERVAL.toNanos()) {
      written.clear();
      since = now;
    }
    if (mismatch != null && written.size() < MAX_LINES) {
      String text = LogText.sanitize(mismatch);
      if (written.add(text)) {
        LOG.warn("{} is refused. {}", subject, text);
      }
    }
  }
}
