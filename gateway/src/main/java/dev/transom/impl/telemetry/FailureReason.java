package dev.transom.impl.telemetry;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Says why one call has failed, in a short text without secrets. It is made as the call begins. */
public final class FailureReason {
  /** Read beyond the cut, to find a secret that lies across it. */
  private static final int MARGIN = 1024;

  private static final int KEPT_ARGUMENT_BYTES = 4096;

  private final SecretRedactor known;
  private final Supplier<List<String>> storedSecrets;

  /** The beginning of the arguments, as a server may quote a password that it was given. */
  private final JsonSlice arguments;

  FailureReason(SecretRedactor known, Supplier<List<String>> storedSecrets, RpcMessage request) {
    JsonSlice given = Objects.requireNonNullElse(request.arguments(), JsonSlice.NULL);
    this.known = known;
    this.storedSecrets = storedSecrets;
    this.arguments = given.slice(0, Math.min(given.size(), KEPT_ARGUMENT_BYTES)).copy();
  }

  /** Returns the reason that a response gives, or null if it is no failure or gives none. */
  @Nullable String of(RpcMessage response) {
    String text = unmasked(response, response.failure());
    return text == null
        ? null
        : mask(text, known.plus(storedSecrets.get()).plusSecretsIn(arguments.toString()));
  }

  /** Returns the message of a response's error, or the first text of a result that is one. */
  public static @Nullable String unmasked(RpcMessage response, @Nullable RpcException failure) {
    if (failure != null) {
      return failure.getMessage();
    }
    return response.isToolError() ? firstText(response) : null;
  }

  /** Returns as much of a text as {@link #mask} reads. */
  static String start(String text) {
    return text.substring(0, Math.min(text.length(), CallSummary.MAX_TEXT_LENGTH + MARGIN));
  }

  private static @Nullable String firstText(RpcMessage response) {
    return ShallowObject.of(response.result()).elements("content").stream()
        .map(block -> ShallowObject.of(block).string("text"))
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(null);
  }

  /** Returns the beginning of a text, on one line and without the secrets that can be found. */
  public static String mask(String text, SecretRedactor redactor) {
    int length = CallSummary.MAX_TEXT_LENGTH;
    String masked = redactor.redact(start(text), length);
    // A mask is longer than a very short secret.
    return LogText.sanitize(masked.substring(0, Math.min(masked.length(), length)));
  }
}
