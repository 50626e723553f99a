package dev.transom.impl.transport.log;

import dev.transom.impl.transport.rpc.UpstreamErrors;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Logs what one server prints, and warnings about it. Lines are rate-limited, sanitized, and masked
 * by a {@link SecretRedactor}.
 */
public final class UpstreamLog {
  private static final Logger LOG = LoggerFactory.getLogger("server");
  private static final int MAX_LINES_PER_SECOND = 50;
  private static final int MAX_CATCH_UP_LINES = 10;
  private static final int MAX_KEPT_LINES = 30;
  private static final int MAX_KEPT_LINE_LENGTH = 4096;
  private static final int MAX_MASKED_TOKENS = 3;

  private final String name;
  private final SecretRedactor redactor;

  private final Deque<String> kept = new ArrayDeque<>(0);
  private final Deque<String> tokens = new ArrayDeque<>(0);
  private long secondStart = System.nanoTime();
  private int linesThisSecond;
  private long skipped;

  public UpstreamLog(String name, Collection<String> secrets) {
    this.name = name;
    this.redactor = SecretRedactor.NONE.plus(secrets);
  }

  /** Returns the factory of errors about the same server. */
  public UpstreamErrors errors() {
    return new UpstreamErrors(name);
  }

  /** Also masks an access token, until a few newer ones have come. */
  public synchronized void maskToken(String token) {
    if (tokens.size() == MAX_MASKED_TOKENS) {
      tokens.remove();
    }
    tokens.add(token);
  }

  /** Returns the last lines that the server printed, with their secrets and control characters. */
  public synchronized List<String> lastLines() {
    return List.copyOf(kept);
  }

  /** Logs a line that the server printed. */
  public synchronized void output(String line) {
    if (tryAcquire()) {
      LOG.info("[{}] {}", name, clean(line));
    } else {
      skipped++;
    }
    if (kept.size() == MAX_KEPT_LINES) {
      kept.remove();
    }
    kept.add(line.substring(0, Math.min(line.length(), MAX_KEPT_LINE_LENGTH)));
  }

  public synchronized void warn(String what) {
    if (tryAcquire()) {
      LOG.warn("[{}] {}", name, clean(what));
    }
  }

  /** Logs the end of a server, after its last lines if a flood kept them out. */
  public synchronized void logExit(String what) {
    catchUp();
    LOG.warn("[{}] {}", name, clean(what));
  }

  private boolean tryAcquire() {
    long now = System.nanoTime();
    if (now - secondStart >= TimeUnit.SECONDS.toNanos(1)) {
      secondStart = now;
      linesThisSecond = 0;
      catchUp();
    }
    return ++linesThisSecond <= MAX_LINES_PER_SECOND;
  }

  private void catchUp() {
    if (skipped > MAX_CATCH_UP_LINES) {
      LOG.info("[{}] ({} lines left out)", name, skipped - MAX_CATCH_UP_LINES);
    }
    kept.stream()
        .skip(kept.size() - Math.min(skipped, MAX_CATCH_UP_LINES))
        .forEach(line -> LOG.info("[{}] {}", name, clean(line)));
    skipped = 0;
  }

  /** Returns a server's text as it would be logged: masked, on one line, and not too long. */
  public synchronized String clean(String text) {
    return LogText.sanitize((tokens.isEmpty() ? redactor : redactor.plus(tokens)).redact(text));
  }
}
