package dev.transom.impl.setup;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.phase.PhaseMessages;
import dev.transom.impl.transport.phase.PhaseMessages.Reason;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import org.jspecify.annotations.Nullable;

/**
 * Encrypts a person's inputs as a grant that the frame page keeps, so the gateway stores nothing.
 *
 * <p>Format 1 is {@code 1.} and the base64url of a 12-byte nonce and an AES-256-GCM ciphertext. The
 * text is {@code {"expires", "issued", "server", "inputs"}}: seconds since 1970, milliseconds since
 * 1970, a hash of where the inputs go, and the values. Without {@code issued}, a grant was issued
 * {@link #LIFETIME} before it expires. The {@link Binding} is the associated data.
 */
public final class GrantCodec {
  public static final Duration LIFETIME = Duration.ofDays(30);

  private static final String FORMAT = "1.";
  private static final int NONCE_BYTES = 12;
  private static final int TAG_BITS = 128;
  private static final FieldSelector CONTENT =
      FieldSelector.of("expires", "issued", "server", "inputs");

  private final Supplier<SecretKey> key;
  private final Clock clock;
  private final SecureRandom random = new SecureRandom();

  /** The server, page, principal and session for which alone a grant is valid. */
  public record Binding(
      ServerConfig server, String parentOrigin, String principal, String sessionId) {
    byte[] bytes() {
      List<JsonSlice> parts =
          Stream.of(FORMAT, server.name(), parentOrigin, principal, sessionId)
              .map(JsonSlice::quote)
              .toList();
      return JsonSlice.array(parts).toString().getBytes(UTF_8);
    }
  }

  /** What a valid grant holds. */
  public record Grant(Map<String, String> inputs, Instant issued) {
    @Override
    public String toString() {
      return "Grant of " + issued;
    }
  }

  /** Says why the setup must be run again. */
  public static final class InvalidGrantException extends Exception {
    private final Reason reason;

    InvalidGrantException(Reason reason, String message) {
      super(message, null, false, false);
      this.reason = reason;
    }

    public JsonSlice toMessage() {
      return PhaseMessages.setupRequired(reason, String.valueOf(getMessage()));
    }
  }

  public GrantCodec(Supplier<SecretKey> key, Clock clock) {
    this.key = key;
    this.clock = clock;
  }

  public String encode(Binding binding, Map<String, String> inputs) {
    JsonObjectBuilder byId = JsonSlice.object();
    inputs.forEach(byId::put);
    Instant now = clock.instant();
    JsonSlice content =
        JsonSlice.object()
            .put("expires", now.plus(LIFETIME).getEpochSecond())
            .put("issued", now.toEpochMilli())
            .put("server", fingerprint(binding.server))
            .put("inputs", byId.build())
            .build();
    byte[] nonce = new byte[NONCE_BYTES];
    random.nextBytes(nonce);
    try {
      byte[] ciphertext =
          cipher(Cipher.ENCRYPT_MODE, nonce, binding).doFinal(content.toString().getBytes(UTF_8));
      byte[] bytes =
          ByteBuffer.allocate(NONCE_BYTES + ciphertext.length).put(nonce).put(ciphertext).array();
      return FORMAT + Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("every JDK has AES-GCM", e);
    }
  }

  public Grant decode(Binding binding, @Nullable String grant) throws InvalidGrantException {
    ScanResult content = grant == null ? null : decrypt(binding, grant);
    if (content == null) {
      throw new InvalidGrantException(
          Reason.OTHER,
          "This server has not been set up for this page and session. Run the setup phase.");
    }
    Instant expires = Instant.ofEpochSecond(Long.parseLong(String.valueOf(content.get("expires"))));
    if (!clock.instant().isBefore(expires)) {
      throw new InvalidGrantException(
          Reason.AUTH_EXPIRED, "The setup of this server has expired. Run the setup phase again.");
    } else if (!fingerprint(binding.server).equals(content.string("server"))) {
      throw new InvalidGrantException(
          Reason.CONFIG_CHANGED,
          "The server's config has changed since its setup. Run the setup phase again.");
    }
    JsonSlice issued = content.get("issued");
    try {
      return new Grant(
          new InputForm(binding.server).readSaved(requireNonNull(content.get("inputs"))),
          issued == null
              ? expires.minus(LIFETIME)
              : Instant.ofEpochMilli(Long.parseLong(issued.toString())));
    } catch (InputForm.InvalidInputException e) {
      throw new InvalidGrantException(
          Reason.CONFIG_CHANGED,
          "An input is not valid for this server any more. Run the setup phase again.");
    }
  }

  private @Nullable ScanResult decrypt(Binding binding, String grant) {
    try {
      byte[] bytes =
          Base64.getUrlDecoder()
              .decode(grant.startsWith(FORMAT) ? grant.substring(FORMAT.length()) : "");
      if (bytes.length < NONCE_BYTES + TAG_BITS / Byte.SIZE) {
        return null;
      }
      Cipher cipher = cipher(Cipher.DECRYPT_MODE, Arrays.copyOf(bytes, NONCE_BYTES), binding);
      return CONTENT.scan(
          JsonSlice.of(cipher.doFinal(bytes, NONCE_BYTES, bytes.length - NONCE_BYTES)));
    } catch (GeneralSecurityException | IllegalArgumentException notOurs) {
      return null;
    }
  }

  private Cipher cipher(int mode, byte[] nonce, Binding binding) throws GeneralSecurityException {
    Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
    cipher.init(mode, key.get(), new GCMParameterSpec(TAG_BITS, nonce));
    cipher.updateAAD(binding.bytes());
    return cipher;
  }

  /** Hashes where the inputs go. A secret typed for one destination must not go to another. */
  private static String fingerprint(ServerConfig server) {
    return AuthConfig.digest(server.spec().destination().toString());
  }
}
