package dev.transom.cli.log;

import dev.transom.impl.transport.log.SecretRedactor;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.logging.SimpleFormatter;
import org.slf4j.LoggerFactory;

/**
 * Writes what OpenTelemetry logs, such as a failed export, as one line of the gateway's log. It
 * uses {@code java.util.logging}, which would print in a format of its own.
 */
final class OpenTelemetryLog extends Handler {
  /** Kept here, since a logger that nobody holds is collected with its handlers. */
  private static final Logger SOURCE = Logger.getLogger("io.opentelemetry");

  private OpenTelemetryLog() {
    setFormatter(new SimpleFormatter());
  }

  static void install() {
    if (SOURCE.getUseParentHandlers()) {
      SOURCE.setUseParentHandlers(false);
      SOURCE.addHandler(new OpenTelemetryLog());
    }
  }

  @Override
  public void publish(LogRecord record) {
    Throwable cause = record.getThrown();
    String message = getFormatter().formatMessage(record) + (cause == null ? "" : " " + cause);
    LoggerFactory.getLogger("dev.transom.tracing")
        .atLevel(
            record.getLevel().intValue() > Level.INFO.intValue()
                ? org.slf4j.event.Level.WARN
                : org.slf4j.event.Level.INFO)
        .log("OpenTelemetry: {}", SecretRedactor.NONE.redact(message));
  }

  @Override
  public void flush() {}

  @Override
  public void close() {}
}
