package dev.transom.impl.auth;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import java.util.List;
import org.slf4j.LoggerFactory;

/** Collects what a class logs. */
public final class LogLines {
  private LogLines() {}

  /** Returns the lines that {@code source} logs while {@code action} runs. */
  public static List<String> of(Class<?> source, Runnable action) {
    Logger log = (Logger) LoggerFactory.getLogger(source);
    ListAppender<ILoggingEvent> logged = new ListAppender<>();
    logged.start();
    log.addAppender(logged);
    try {
      action.run();
    } finally {
      log.detachAppender(logged);
    }
    return logged.list.stream().map(ILoggingEvent::getFormattedMessage).toList();
  }
}
