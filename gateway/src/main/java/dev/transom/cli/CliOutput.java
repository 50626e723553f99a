package dev.transom.cli;

import dev.transom.cli.log.LogConfigurator;
import dev.transom.cli.log.LogFormat;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Prints a command's announcements and errors. If the log is JSON, they become log entries. */
final class CliOutput {
  private static final Logger LOG = LoggerFactory.getLogger(CliOutput.class);

  private CliOutput() {}

  static void announce(String lines) {
    if (LogConfigurator.format() == LogFormat.JSON) {
      lines.lines().map(String::strip).forEach(LOG::info);
    } else {
      System.out.println(lines);
    }
  }

  static void printError(String line) {
    if (LogConfigurator.format() == LogFormat.JSON) {
      LOG.error(line);
    } else {
      System.err.println("transom: " + line);
    }
  }
}
