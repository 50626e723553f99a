package dev.transom.impl.telemetry.metrics;

import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.limit.ConcurrencyLimiter;
import dev.transom.impl.telemetry.CallMetrics;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CallStats;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.ServerStatus;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongSupplier;

/**
 * Renders the metrics of one moment. Only this class knows Micrometer, so that is loaded by the
 * first scrape. Each has a registry of its own, which leaves no meter of a server that has gone.
 */
public final class PrometheusExporter {
  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);

  private PrometheusExporter() {}

  /** The parts of the gateway that have something to report. */
  public record Sources(
      CallRecorder recorder,
      ServerRegistry servers,
      Cluster cluster,
      ConcurrencyLimiter connections,
      ConcurrencyLimiter sessions,
      ConcurrencyLimiter publications,
      LongSupplier bufferedBytes) {}

  /** Returns Prometheus's text format. It blocks. */
  public static String scrape(Sources from) {
    ServerRegistry servers = from.servers;
    PrometheusExporter exporter = new PrometheusExporter();
    try {
      exporter.addCalls(from.recorder.metrics());
      exporter.addGateway(from);
      servers
          .configured()
          .forEach(server -> exporter.addServer(server.name(), servers.status(server)));
      return exporter.registry.scrape();
    } finally {
      exporter.registry.close();
    }
  }

  private void addCalls(CallMetrics metrics) {
    metrics.calls().forEach(this::addOutcomes);
    metrics
        .refusals()
        .forEach(
            (code, count) ->
                FunctionCounter.builder("transom.refusals", count, LongAdder::sum)
                    .description("Requests, frames and sockets that the gateway turned away")
                    .tag("code", code.toString())
                    .register(registry));
    // Micrometer has no histogram whose buckets are counted elsewhere, but its registry takes one.
    registry.getPrometheusRegistry().register(() -> durations(metrics));
  }

  private void addOutcomes(CallMetrics.Name name, CallStats stats) {
    for (CallOutcome outcome : CallOutcome.values()) {
      if (stats.count(outcome) > 0) {
        FunctionCounter.builder("transom.calls", stats, counted -> counted.count(outcome))
            .description("Calls that were let through and have ended")
            .tags("server", name.server(), "method", name.method(), "tool", name.tool())
            .tag("outcome", outcome.label())
            .register(registry);
      }
    }
  }

  private static HistogramSnapshot durations(CallMetrics metrics) {
    HistogramSnapshot.Builder histogram =
        HistogramSnapshot.builder()
            .name("transom_call_duration_seconds")
            .help("From a request being let through until it ends");
    metrics
        .calls()
        .forEach(
            (name, stats) ->
                histogram.dataPoint(
                    HistogramDataPointSnapshot.builder()
                        .labels(
                            Labels.of(
                                "server",
                                name.server(),
                                "method",
                                name.method(),
                                "tool",
                                name.tool()))
                        .classicHistogramBuckets(
                            ClassicHistogramBuckets.of(CallStats.bounds(), stats.buckets()))
                        .sum(stats.seconds())
                        .build()));
    return histogram.build();
  }

  private void addGateway(Sources from) {
    Runtime jvm = Runtime.getRuntime();
    gauge("calls.in.flight", "Calls that wait for an answer", from.recorder.openCalls());
    gauge(
        "connections", "Sockets, and HTTP connections to guarded routes", from.connections.count());
    gauge("sessions", "Sessions of clients", from.sessions.count());
    gauge("publications", "Servers that pages publish", from.publications.count());
    gauge("cluster.nodes", "Nodes in contact, this one included", from.cluster.size());
    gauge("traffic.watchers", "Clients that watch the traffic", from.recorder.listenerCount());
    gauge("buffered.bytes", "What counts against bufferBytes", from.bufferedBytes.getAsLong());
    gauge("heap.used.bytes", "The heap in use", jvm.totalMemory() - jvm.freeMemory());
  }

  private void addServer(String name, ServerStatus status) {
    gauge(
        "server.sessions", "Sessions with a configured server", status.sessions(), "server", name);
    gauge(
        "server.failed",
        "1 from a configured server's failure until it next answers",
        status.state() == ServerStatus.State.FAILED ? 1 : 0,
        "server",
        name);
  }

  private void gauge(String name, String description, long value, String... tags) {
    Gauge.builder("transom." + name, () -> value)
        .description(description)
        .tags(tags)
        .register(registry);
  }
}
