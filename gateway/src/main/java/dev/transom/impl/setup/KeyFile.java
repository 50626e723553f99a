package dev.transom.impl.setup;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.transport.json.JsonSlice;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.Base64;
import java.util.Map;
import javax.crypto.SecretKey;
import javax.crypto.spec.SecretKeySpec;

/**
 * Stores the gateway's key in {@code TRANSOM_HOME/key}, as {@code {"version":1,"key":"<32 bytes,
 * base64>"}}.
 */
public final class KeyFile {
  private static final int FORMAT = 1;
  private static final int KEY_BYTES = 32;

  private KeyFile() {}

  public static Path home(Map<String, String> environment) {
    String home = environment.getOrDefault("TRANSOM_HOME", "");
    try {
      return home.isEmpty()
          ? Path.of(environment.getOrDefault("HOME", System.getProperty("user.home")), ".transom")
          : Path.of(home);
    } catch (InvalidPathException e) {
      throw new ConfigException(
          "Java cannot use the path in TRANSOM_HOME or HOME. If it has accents, start it with"
              + " LC_ALL=C.UTF-8, as bin/transom does.");
    }
  }

  /** Reads the key, and creates it first if there is none. Blocks. */
  public static SecretKey load(Path home) {
    Path file = home.resolve("key");
    try {
      if (!Files.exists(file)) {
        create(home, file);
      }
      return read(file);
    } catch (IOException e) {
      throw new ConfigException(
          file + ": the key cannot be read or written. Set TRANSOM_HOME to a folder of your own.");
    }
  }

  private static SecretKey read(Path file) throws IOException {
    JsonSlice stored = JsonSlice.of(Files.readAllBytes(file));
    JsonSlice version = stored.member("version");
    if (version != null && !version.equals(JsonSlice.number(FORMAT))) {
      throw new ConfigException(
          file + ": the key has a format that this Transom does not know. Upgrade it.");
    }
    String key = requireNonNullElse(stored.stringMember("key"), "");
    if (!key.matches("[A-Za-z0-9+/]{43}=")) {
      throw new ConfigException(
          file
              + ": the key is damaged. Restore it, or delete it and have everyone sign in and run"
              + " the setup again.");
    }
    return new SecretKeySpec(Base64.getDecoder().decode(key), "AES");
  }

  /** Creates the file atomically, so two gateways that start at once get the same, whole key. */
  private static void create(Path home, Path file) throws IOException {
    byte[] key = new byte[KEY_BYTES];
    new SecureRandom().nextBytes(key);
    Files.createDirectories(home);
    // Only its owner may read a temporary file.
    Path temporary = Files.createTempFile(home, "key", ".new");
    try {
      Files.writeString(
          temporary,
          JsonSlice.object()
                  .put("version", FORMAT)
                  .put("key", Base64.getEncoder().encodeToString(key))
                  .build()
              + "\n");
      moveIntoPlace(temporary, file);
    } catch (FileAlreadyExistsException lostTheRace) {
      // The winner's key is read next.
    } finally {
      Files.deleteIfExists(temporary);
    }
  }

  private static void moveIntoPlace(Path temporary, Path file) throws IOException {
    try {
      Files.createLink(file, temporary);
    } catch (IOException | UnsupportedOperationException noHardLinks) {
      Files.move(temporary, file);
    }
  }
}
