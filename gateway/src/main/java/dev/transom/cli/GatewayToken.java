package dev.transom.cli;

import dev.transom.impl.config.ConfigException;
import java.util.Map;

/** Reads TRANSOM_TOKEN. It is no option, since other users can read a process's arguments. */
final class GatewayToken {
  private GatewayToken() {}

  /** Returns the header that has the token, or no header if there is none. */
  static Map<String, String> headers(Map<String, String> environment) {
    String token = environment.getOrDefault("TRANSOM_TOKEN", "").strip();
    if (!token.matches("[!-~]*")) {
      throw new ConfigException(
          "TRANSOM_TOKEN must be the token alone, with no space and no \"Bearer\".");
    }
    return token.isEmpty() ? Map.of() : Map.of("Authorization", "Bearer " + token);
  }
}
