package dev.transom.impl.config;

import org.slf4j.LoggerFactory;

/** An error that stops the start. Its message has the file, the location and a hint. */
public class ConfigException extends RuntimeException {
  public ConfigException(String message) {
    super(message, null, false, false);
  }

  /** Logs the message and what follows from it, where the start goes on all the same. */
  void logAsWarning(String consequence) {
    LoggerFactory.getLogger(ConfigReader.class)
        .warn("{}", (getMessage() + " " + consequence).strip());
  }
}
