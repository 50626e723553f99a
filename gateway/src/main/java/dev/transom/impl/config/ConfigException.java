package dev.transom.impl.config;

/** A mistake that stops the start. Its message names the file, the place and the mend. */
public class ConfigException extends RuntimeException {
  public ConfigException(String message) {
    super(message, null, false, false);
  }
}
