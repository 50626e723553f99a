package dev.transom.impl.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** The config's JSON Schema. Editors get it, and the gateway validates against it. */
public final class ConfigSchema {
  private static final String FILE = "transom.schema.json";
  private static final ConfigNode ROOT = JsoncParser.parse(FILE, text());

  private ConfigSchema() {}

  public static String text() {
    try (InputStream file = ConfigSchema.class.getResourceAsStream("/" + FILE)) {
      return new String(requireNonNull(file).readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns the keys that Transom reads in a server's entry. */
  static Set<String> serverKeys() {
    Set<String> keys = new LinkedHashSet<>();
    for (String definition : List.of("entry", "server")) {
      keys.addAll(ROOT.required("$defs").required(definition).members("properties").keySet());
    }
    return keys;
  }

  /** Checks the file as it was written, which is what an editor sees. */
  static void checkFile(ConfigNode root) {
    new ConfigValidator(ROOT).check(root, ROOT);
  }

  /** Checks a server's entry that stands where the schema does not look. */
  static void checkEntry(ConfigNode entry) {
    new ConfigValidator(ROOT).check(entry, ROOT.at("$defs", "entry"));
  }

  /** Checks {@code gateway} again, once its variables are resolved. */
  static void checkGateway(ConfigNode gateway) {
    new ConfigValidator(ROOT).check(gateway, ROOT.required("properties").required("gateway"));
  }
}
