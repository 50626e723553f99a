package dev.transom.impl.config;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.GeneralSecurityException;
import javax.crypto.Mac;
import javax.crypto.SecretKey;
import javax.crypto.SecretKeyFactory;
import javax.crypto.spec.PBEKeySpec;
import javax.crypto.spec.SecretKeySpec;
import org.jspecify.annotations.Nullable;

/** Derives a separate key for each purpose from {@code gateway.secret}. */
public final class MasterSecret {
  /** Makes each guess expensive, since a person may have chosen the secret. */
  private static final int PBKDF2_ITERATIONS = 50_000;

  private static final String MAC = "HmacSHA256";

  private final String text;
  private byte @Nullable [] rootKey;

  public MasterSecret(String text) {
    this.text = text;
  }

  /** Returns the key of grants and stored credentials. Blocks. */
  public SecretKey sealingKey() {
    return keyFor("grants");
  }

  /**
   * Returns a purpose's key, the same on every node and in every release. The first call blocks.
   */
  public synchronized SecretKey keyFor(String purpose) {
    try {
      if (rootKey == null) {
        rootKey =
            SecretKeyFactory.getInstance("PBKDF2With" + MAC)
                .generateSecret(
                    new PBEKeySpec(
                        text.toCharArray(), "transom".getBytes(UTF_8), PBKDF2_ITERATIONS, 256))
                .getEncoded();
      }
      Mac mac = Mac.getInstance(MAC);
      mac.init(new SecretKeySpec(rootKey, MAC));
      return new SecretKeySpec(mac.doFinal(purpose.getBytes(UTF_8)), "AES");
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("Every JDK has these algorithms.", e);
    }
  }

  public boolean isShort() {
    return text.length() < 32;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof MasterSecret secret && text.equals(secret.text);
  }

  @Override
  public int hashCode() {
    return text.hashCode();
  }
}
