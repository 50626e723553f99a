package dev.transom.cli.log;

import static java.time.temporal.ChronoUnit.MILLIS;

import ch.qos.logback.classic.Level;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.time.Instant;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Formats a log entry. In neither format can a message forge another entry. */
public enum LogFormat {
  /** One line, and any stack trace indented below it. */
  TEXT {
    @Override
    String write(
        Instant time, Level level, String logger, String message, @Nullable Throwable cause) {
      StringBuilder entry = new StringBuilder();
      TIME_FORMAT.formatTo(LocalTime.ofInstant(time, ZoneId.systemDefault()), entry);
      entry.append(' ').append(level).append(' ').append(oneLine(message));
      if (cause != null) {
        stackTrace(cause)
            .lines()
            .forEach(
                line -> entry.append(System.lineSeparator()).append('\t').append(oneLine(line)));
      }
      return entry.toString();
    }
  },

  JSON {
    @Override
    String write(
        Instant time, Level level, String logger, String message, @Nullable Throwable cause) {
      JsonObjectBuilder entry =
          JsonSlice.object()
              .put("v", 1)
              .put("time", time.truncatedTo(MILLIS).toString())
              .put("level", level.toString().toLowerCase(Locale.ROOT))
              .put("logger", logger)
              .put("message", message);
      if (cause != null) {
        entry.put("stack", stackTrace(cause));
      }
      // JSON leaves a few characters unescaped that some readers take for the end of a line.
      return oneLine(entry.build().toString());
    }
  };

  private static final DateTimeFormatter TIME_FORMAT = DateTimeFormatter.ofPattern("HH:mm:ss");
  private static final Pattern CONTROL_CHARACTERS =
      Pattern.compile("[\\p{Cc}\\u2028\\u2029&&[^\\t]]");

  abstract String write(
      Instant time, Level level, String logger, String message, @Nullable Throwable cause);

  private static String oneLine(String text) {
    return CONTROL_CHARACTERS.matcher(text).replaceAll(" ");
  }

  private static String stackTrace(Throwable cause) {
    StringWriter trace = new StringWriter();
    cause.printStackTrace(new PrintWriter(trace));
    return trace.toString();
  }
}
