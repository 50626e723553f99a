package dev.transom.impl.transport.link;

import dev.transom.impl.transport.rpc.RpcException;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Speaks of one server: to the operator in the log, and to callers in failures. What the server
 * prints is logged at a bounded rate, as plain text, and without the values that people typed.
 */
public final class UpstreamLog {
  private static final Logger LOG = LoggerFactory.getLogger("server");
  private static final int LINES_PER_SECOND = 50;
  private static final int LAST_LINES = 10;
  private static final int KEPT_LINES = 30;
  private static final int LONGEST_KEPT_LINE = 4096;
  private static final int LONGEST_LINE = 1000;
  private static final Pattern COLOURS = Pattern.compile("\\e\\[[0-9;]*m");
  private static final Pattern CONTROLS = Pattern.compile("[\\p{Cc}\\u2028\\u2029&&[^\\t]]");

  private final String name;
  private final List<String> secrets;
  private final Deque<String> unlogged = new ArrayDeque<>();
  private final Deque<String> kept = new ArrayDeque<>(0);
  private long secondStart = System.nanoTime();
  private int linesThisSecond;
  private long leftOut;

  public UpstreamLog(String name, Collection<String> secrets) {
    this.name = name;
    this.secrets = secrets.stream().filter(secret -> !secret.isEmpty()).toList();
  }

  /** Makes text from outside safe as a part of one line of the log. */
  public static String sanitize(String text) {
    String cut = text.length() > LONGEST_LINE ? text.substring(0, LONGEST_LINE) + "…" : text;
    return CONTROLS.matcher(COLOURS.matcher(cut).replaceAll("")).replaceAll(" ");
  }

  /** Returns a failure whose message is "The server NAME", then {@code what}. */
  public RpcException failure(int code, String what) {
    return new RpcException(code, "The server \"" + name + "\" " + what);
  }

  /** Tells a failure of {@link #failure} from an error in the server's own words. */
  public boolean isAuthorOf(RpcException failure) {
    return failure.getMessage().startsWith(failure(0, "").getMessage());
  }

  /** Returns the last lines that the server printed, with their secrets and control characters. */
  public synchronized List<String> lastLines() {
    return List.copyOf(kept);
  }

  /** Logs a line that the server printed. */
  public synchronized void output(String line) {
    if (kept.size() == KEPT_LINES) {
      kept.remove();
    }
    kept.add(line.substring(0, Math.min(line.length(), LONGEST_KEPT_LINE)));
    if (mayLog()) {
      LOG.info("[{}] {}", name, clean(line));
    } else {
      leftOut++;
      unlogged.add(line);
      if (unlogged.size() > LAST_LINES) {
        unlogged.remove();
      }
    }
  }

  public synchronized void warn(String what) {
    if (mayLog()) {
      LOG.warn("[{}] {}", name, clean(what));
    }
  }

  /** Logs the end of a server, after its last lines if a flood kept them out. */
  public synchronized void ended(String what) {
    catchUp();
    LOG.warn("[{}] {}", name, clean(what));
  }

  private boolean mayLog() {
    long now = System.nanoTime();
    if (now - secondStart >= TimeUnit.SECONDS.toNanos(1)) {
      secondStart = now;
      linesThisSecond = 0;
      catchUp();
    }
    return ++linesThisSecond <= LINES_PER_SECOND;
  }

  private void catchUp() {
    if (leftOut > unlogged.size()) {
      LOG.info("[{}] ({} lines left out)", name, leftOut - unlogged.size());
    }
    unlogged.forEach(line -> LOG.info("[{}] {}", name, clean(line)));
    unlogged.clear();
    leftOut = 0;
  }

  private String clean(String text) {
    String hidden = text;
    for (String secret : secrets) {
      hidden = hidden.replace(secret, "***");
    }
    return sanitize(hidden);
  }
}
