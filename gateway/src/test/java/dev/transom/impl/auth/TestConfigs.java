package dev.transom.impl.auth;

import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.config.GatewayConfig;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** Reads a config as the gateway does. */
public final class TestConfigs {
  private TestConfigs() {}

  /** In the text, ' stands for ". */
  public static GatewayConfig read(Path folder, String text) {
    try {
      Path file = Files.writeString(folder.resolve("mcp.json"), text.replace('\'', '"'));
      return ConfigReader.read(file, Map.of());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
