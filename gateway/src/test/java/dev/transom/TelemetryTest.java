package dev.transom;

import static dev.transom.Tools.call;
import static dev.transom.Tools.text;
import static dev.transom.Tools.tool;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.config.MeterFilter;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.modelcontextprotocol.client.McpClient;
import io.modelcontextprotocol.client.McpSyncClient;
import io.modelcontextprotocol.server.McpServer;
import io.opentelemetry.sdk.trace.data.SpanData;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import org.junit.jupiter.api.Test;

/** The embedding program's own meter registry and OpenTelemetry. */
class TelemetryTest {
  private static final String ADD = "method=\"tools/call\",server=\"own\",tool=\"add\"";

  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT).throwExceptionOnRegistrationFailure();

  private Transom.Builder builder() {
    Transom.Builder builder = Transom.builder().port(0).meterRegistry(registry);
    McpServer.sync(builder.mount("own")).toolCall(tool("add"), (exchange, call) -> text(3)).build();
    return builder;
  }

  /**
   * Makes the calls. The ping follows the last one on its event loop, which has then counted it.
   */
  private static void add(Transom transom, int times) {
    try (McpSyncClient client = McpClient.sync(transom.transport("own")).build()) {
      for (int i = 0; i < times; i++) {
        assertThat(client.callTool(call("add")).content()).isEqualTo(text(3).content());
      }
      client.ping();
    }
  }

  private static HttpResponse<String> get(Transom transom, String path) throws Exception {
    return HttpClient.newHttpClient()
        .send(
            HttpRequest.newBuilder(URI.create(transom.url() + path)).build(),
            HttpResponse.BodyHandlers.ofString());
  }

  @Test
  void twoGatewaysShareARegistryAndEachTakesItsMetersAway() throws Exception {
    registry.counter("programs.own");
    try (Transom second = secondOfTwo()) {
      assertThat(registry.scrape()).doesNotContain("gateway=\"1\"").contains("gateway=\"2\"");
      assertThat(get(second, "/metrics").body())
          .contains("transom_call_duration_seconds_count{" + ADD + "} 2", "jvm_memory_used_bytes")
          .doesNotContain("programs_own");
    }

    assertThat(registry.getMeters()).map(one -> one.getId().getName()).containsOnly("programs.own");
    assertThat(registry.isClosed()).isFalse();
  }

  /** Checks two gateways side by side, and closes the first. */
  private Transom secondOfTwo() throws Exception {
    try (Transom first = builder().start()) {
      Transom second = builder().start();
      assertThat(get(first, "/mcp/own").body()).contains("-32600");
      add(first, 1);
      add(second, 2);
      assertThat(registry.scrape())
          .contains(
              "transom_calls_total{gateway=\"1\",method=\"tools/call\",outcome=\"ok\",server=\"own\",tool=\"add\"}"
                  + " 1.0",
              "transom_call_duration_seconds_bucket{gateway=\"2\"," + ADD + ",le=\"60.0\"} 2",
              "transom_refusals_total{code=\"-32600\",gateway=\"1\"} 1.0",
              "transom_server_failed{gateway=\"2\",server=\"own\"} 0.0",
              "transom_cluster_nodes{gateway=\"1\"} 1.0")
          .doesNotContain("jvm_");
      return second;
    }
  }

  @Test
  void aStartThatFailsLeavesNoMeter() {
    try (Transom running = Transom.builder().port(0).start()) {
      Transom.Builder late = builder().port(URI.create(running.url()).getPort());

      assertThatThrownBy(late::start).isInstanceOf(IllegalStateException.class);
    }

    assertThat(registry.getMeters()).isEmpty();
  }

  @Test
  void aCallHasSpansInTheProgramsInstanceAlsoIfItsRegistryFails() {
    RecordedSpans spans = new RecordedSpans();
    registry
        .config()
        .meterFilter(
            new MeterFilter() {
              @Override
              public Meter.Id map(Meter.Id id) {
                if (id.getTag("tool") != null) {
                  throw new IllegalArgumentException("This test's filter fails.");
                }
                return id;
              }
            });
    try (Transom transom = builder().openTelemetry(spans.openTelemetry()).start()) {
      add(transom, 1);

      assertThat(registry.get("transom.calls.in.flight").gauge().value()).isLessThan(2);
      assertThat(spans.take())
          .map(SpanData::getName)
          .filteredOn("tools/call add"::equals)
          .hasSize(2);
    }
  }
}
