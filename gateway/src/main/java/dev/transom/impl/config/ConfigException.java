package dev.transom.impl.config;

/** An error that stops the start. Its message has the file, the location and a hint. */
public class ConfigException extends RuntimeException {
  public ConfigException(String message) {
    super(message, null, false, false);
  }
}
