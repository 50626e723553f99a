package dev.transom.impl.telemetry.tracing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.testing.Messages;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TracingVariablesTest {
  /** Reads {@code A=1 B=2}, whose names lack their {@code OTEL_}. */
  private static TracingVariables variables(String text) {
    Map<String, String> environment = new HashMap<>();
    for (String variable : text.split(" ", -1)) {
      String[] parts = variable.split("=", 2);
      environment.put("OTEL_" + parts[0], parts[1]);
    }
    return new TracingVariables(environment);
  }

  @ParameterizedTest
  @CsvSource({
    "SERVICE_NAME=a METRICS_EXPORTER=otlp, false",
    "EXPORTER_OTLP_ENDPOINT=, false",
    "EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1, true",
    "EXPORTER_OTLP_TRACES_ENDPOINT=http://127.0.0.1:1/v1/traces, true",
    "TRACES_EXPORTER=console, true",
    "TRACES_EXPORTER=none EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1, false",
    "SDK_DISABLED=TRUE EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1, false",
    "SDK_DISABLED=false EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1, true"
  })
  void askForSpansOnlyWithAnEndpointOrAnExporter(String text, boolean asked) {
    assertThat(variables(text).askForSpans()).isEqualTo(asked);
  }

  @ParameterizedTest
  @CsvSource({
    "EXPORTER_OTLP_ENDPOINT=localhost:1, endpoint must be a valid URL: localhost:1",
    "EXPORTER_OTLP_PROTOCOL=grpc, OTEL_EXPORTER_OTLP_PROTOCOL is \"grpc\"",
    "EXPORTER_OTLP_TRACES_PROTOCOL=http/json, sends only http/protobuf",
    "TRACES_EXPORTER=otpl, OTEL_TRACES_EXPORTER: otpl",
    "TRACES_SAMPLER=often, OTEL_TRACES_SAMPLER: often",
    "EXPORTER_OTLP_HEADERS=Authorization:hunter22, OTEL_EXPORTER_OTLP_HEADERS"
  })
  void aMistakeIsNamedWithoutASecret(String text, String words) {
    TracingVariables variables = variables("EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1 " + text);

    assertThatThrownBy(() -> new AutoConfiguredSdk(variables))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining(words)
        .hasMessageNotContaining("hunter22");
  }

  @Test
  void aCollectorThatNeverAnswersHoldsUpNeitherASpanNorTheStop() throws Exception {
    try (ServerSocket collector = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      AutoConfiguredSdk sdk =
          new AutoConfiguredSdk(
              variables(
                  "BSP_MAX_QUEUE_SIZE=1 BSP_MAX_EXPORT_BATCH_SIZE=1 EXPORTER_OTLP_TIMEOUT=600000"
                      + " JAVA_EXPORTER_OTLP_RETRY_DISABLED=true PROPAGATORS=b3"
                      + " EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:"
                      + collector.getLocalPort()));
      CallTracer tracer = sdk.tracer();
      CallSource source = CallSource.of(Caller.LOCAL_USER, CallSource.Route.JAVA, "s");
      Runnable call =
          () ->
              tracer
                  .fromClient(Messages.message("{id:1,method:'ping'}"), source, false)
                  .end(CallOutcome.OK);
      call.run();
      try (Socket export = collector.accept()) {
        assertThat(export.getInputStream().readNBytes(15)).asString().isEqualTo("POST /v1/traces");

        for (int i = 0; i < 100; i++) {
          call.run();
        }

        sdk.close().await(20, TimeUnit.SECONDS);
      }
    }
  }
}
