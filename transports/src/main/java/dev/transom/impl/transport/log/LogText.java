package dev.transom.impl.transport.log;

import java.util.regex.Pattern;

/** Makes untrusted text safe to print, so that it cannot forge log lines or drive a terminal. */
public final class LogText {
  private static final int MAX_LENGTH = 1000;
  private static final Pattern COLOURS = Pattern.compile("\\e\\[[0-9;]*m");
  private static final Pattern CONTROLS = Pattern.compile("[\\p{Cc}\\u2028\\u2029&&[^\\t]]");

  private LogText() {}

  /** Truncates the text, drops colour codes, and replaces control characters with spaces. */
  public static String sanitize(String text) {
    String cut = text.length() > MAX_LENGTH ? text.substring(0, MAX_LENGTH) + "…" : text;
    return CONTROLS.matcher(COLOURS.matcher(cut).replaceAll("")).replaceAll(" ");
  }
}
