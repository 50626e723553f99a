package dev.transom.gateway.cli;

import dev.transom.gateway.cli.log.Log;
import dev.transom.gateway.cli.log.LogFormat;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What a command says to the person who started it. Where the log is JSON, so is this. */
final class Terminal {
  private static final Logger LOG = LoggerFactory.getLogger(Terminal.class);

  private Terminal() {}

  static void announce(String lines) {
    if (Log.format() == LogFormat.JSON) {
      lines.lines().map(String::strip).forEach(LOG::info);
    } else {
      System.out.println(lines);
    }
  }

  static void complain(String line) {
    if (Log.format() == LogFormat.JSON) {
      LOG.error(line);
    } else {
      System.err.println("transom: " + line);
    }
  }
}
