package dev.transom.impl.telemetry;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Collection;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Says why one call has failed, in a short text without secrets. It is made as the call begins. */
public final class FailureReason {
  /** Read beyond the cut, to find a secret that lies across it. */
  private static final int MARGIN = 1024;

  private static final int KEPT_ARGUMENT_BYTES = 4096;

  private final SecretRedactor configured;
  private final Collection<String> inputs;
  private final Supplier<List<String>> storedSecrets;

  /** The beginning of the arguments, as a server may quote a password that it was given. */
  private final JsonSlice arguments;

  FailureReason(SecretRedactor configured, CallSource source, RpcMessage request) {
    JsonSlice given = Objects.requireNonNullElse(request.param("arguments"), JsonSlice.NULL);
    this.configured = configured;
    this.inputs = source.inputs().values();
    this.storedSecrets = source.storedSecrets();
    this.arguments = given.slice(0, Math.min(given.size(), KEPT_ARGUMENT_BYTES)).copy();
  }

  /** Returns the reason that a response gives, or null if it is no failure or gives none. */
  @Nullable String of(RpcMessage response) {
    RpcException failure = response.failure();
    String text =
        failure != null
            ? failure.getMessage()
            : response.isToolError() ? firstText(response) : null;
    return text == null
        ? null
        : mask(
            text,
            configured.plus(inputs).plus(storedSecrets.get()).plusSecretsIn(arguments.toString()));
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
    String masked =
        redactor.redact(text.substring(0, Math.min(text.length(), length + MARGIN)), length);
    // A mask is longer than a very short secret.
    return LogText.sanitize(masked.substring(0, Math.min(masked.length(), length)));
  }
}
