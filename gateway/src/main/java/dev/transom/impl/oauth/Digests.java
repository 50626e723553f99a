package dev.transom.impl.oauth;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** Stands for some values without holding them. */
final class Digests {
  private Digests() {}

  static String of(@Nullable String... values) {
    MessageDigest sha256;
    try {
      sha256 = MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new AssertionError(e);
    }
    for (String value : values) {
      sha256.update((value == null ? "-" : value.length() + ":" + value).getBytes(UTF_8));
    }
    return Base64.getEncoder().encodeToString(sha256.digest());
  }
}
