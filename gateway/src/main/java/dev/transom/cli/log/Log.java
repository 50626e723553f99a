package dev.transom.cli.log;

import dev.transom.impl.cluster.Cluster;
import java.time.Instant;
import org.jspecify.annotations.Nullable;
import org.slf4j.Marker;
import org.slf4j.event.Level;
import org.slf4j.helpers.LegacyAbstractLogger;
import org.slf4j.helpers.MessageFormatter;

/**
 * Writes to stderr. Libraries are heard only from WARN up: below it, they print whole messages.
 *
 * <p>slf4j-simple has no JSON, and a backend that has would be configured at every start.
 */
public final class Log extends LegacyAbstractLogger {
  private static volatile LogFormat format = LogFormat.TEXT;
  private static volatile Level lowest = Level.INFO;

  private final boolean isOurs;

  /** These report each loss of a node at length, which the gateway says in a line. */
  private final boolean isOfCluster;

  Log(String name) {
    this.name = name;
    this.isOurs = name.startsWith("dev.transom.") || name.equals("server");
    this.isOfCluster =
        name.startsWith("com.hazelcast.") || name.contains(".eventbus.impl.clustered.");
  }

  public static void configure(LogFormat format, Level lowest) {
    Log.format = format;
    Log.lowest = lowest;
  }

  public static LogFormat format() {
    return format;
  }

  private boolean takes(Level level) {
    return (!isOfCluster || lowest == Level.DEBUG)
        && level.toInt() >= lowest.toInt()
        && (isOurs || level.toInt() >= Level.WARN.toInt());
  }

  @Override
  public boolean isTraceEnabled() {
    return false;
  }

  @Override
  public boolean isDebugEnabled() {
    return takes(Level.DEBUG);
  }

  @Override
  public boolean isInfoEnabled() {
    return takes(Level.INFO);
  }

  @Override
  public boolean isWarnEnabled() {
    return takes(Level.WARN);
  }

  @Override
  public boolean isErrorEnabled() {
    return lowest == Level.DEBUG || !reportsLostNode();
  }

  /** The clustered event bus takes a node's death for an error of its own. */
  private boolean reportsLostNode() {
    return name.startsWith("io.vertx.spi.cluster.")
        || (name.startsWith("io.vertx.core.net.") && Cluster.isOwnThread());
  }

  @Override
  protected @Nullable String getFullyQualifiedCallerName() {
    return null;
  }

  @Override
  protected void handleNormalizedLoggingCall(
      Level level,
      @Nullable Marker marker,
      @Nullable String pattern,
      Object @Nullable [] arguments,
      @Nullable Throwable cause) {
    String message = String.valueOf(MessageFormatter.basicArrayFormat(pattern, arguments));
    System.err.println(format.write(Instant.now(), level, name, message, cause));
  }
}
