package dev.transom.impl.telemetry.tracing;

import dev.transom.impl.config.ConfigException;
import io.opentelemetry.api.common.AttributeKey;
import io.opentelemetry.sdk.OpenTelemetrySdk;
import io.opentelemetry.sdk.autoconfigure.AutoConfiguredOpenTelemetrySdk;
import io.opentelemetry.sdk.autoconfigure.spi.ConfigProperties;
import io.opentelemetry.sdk.resources.Resource;
import io.vertx.core.Future;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** The gateway's own OpenTelemetry SDK, as the variables describe it. It exports only spans. */
public final class AutoConfiguredSdk {
  /** How long a stop waits for a collector. */
  private static final long FLUSH_MILLIS = 2000;

  private static final AttributeKey<String> SERVICE = AttributeKey.stringKey("service.name");
  private static final String PROTOCOL = "otel.exporter.otlp.protocol";
  private static final String HTTP = "http/protobuf";

  /** The variables may be meant for other programs too, which have more to export. */
  private static final Map<String, String> FIXED =
      Map.of(
          "otel.metrics.exporter", "none",
          "otel.logs.exporter", "none",
          "otel.propagators", "tracecontext");

  private final OpenTelemetrySdk sdk;

  /** Blocks, and throws a {@link ConfigException} if the variables cannot be followed. */
  public AutoConfiguredSdk(TracingVariables variables) {
    try {
      this.sdk =
          AutoConfiguredOpenTelemetrySdk.builder()
              .addPropertiesSupplier(() -> Map.of(PROTOCOL, HTTP))
              .addPropertiesSupplier(variables::properties)
              .addPropertiesCustomizer(properties -> FIXED)
              .addResourceCustomizer((resource, properties) -> named(resource))
              .addPropertiesCustomizer(AutoConfiguredSdk::checkProtocol)
              .disableShutdownHook()
              .build()
              .getOpenTelemetrySdk();
    } catch (RuntimeException e) {
      throw new ConfigException(variables.explain(describe(e)));
    }
  }

  /** The SDK's own error for gRPC would tell the user to add a dependency. */
  private static Map<String, String> checkProtocol(ConfigProperties properties) {
    String own = "otel.exporter.otlp.traces.protocol";
    String name = properties.getString(own) != null ? own : PROTOCOL;
    String protocol = properties.getString(name, HTTP);
    if (!protocol.equals(HTTP)
        && properties.getString("otel.traces.exporter", "otlp").contains("otlp")) {
      throw new ConfigException(
          "%s is \"%s\", and Transom sends only %s. Set that, with the collector's HTTP port, usually 4318."
              .formatted(name, protocol, HTTP));
    }
    return Map.of();
  }

  private static Resource named(Resource resource) {
    return String.valueOf(resource.getAttribute(SERVICE)).startsWith("unknown_service")
        ? resource.toBuilder().put(SERVICE, "transom").build()
        : resource;
  }

  private static String describe(Throwable failure) {
    Throwable cause = failure.getCause();
    String message = String.valueOf(failure.getMessage());
    return cause == null ? message : message + ": " + describe(cause);
  }

  public CallTracer tracer() {
    return new CallTracer(sdk.getTracerProvider());
  }

  /** Sends the spans that wait, and ends the SDK's threads. It does not block, and never fails. */
  public Future<Void> close() {
    CompletableFuture<Boolean> done = new CompletableFuture<>();
    sdk.shutdown().whenComplete(() -> done.complete(true));
    return Future.fromCompletionStage(
            done.completeOnTimeout(false, FLUSH_MILLIS, TimeUnit.MILLISECONDS))
        .mapEmpty();
  }
}
