package dev.transom.impl.endpoint.metrics;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallMetrics;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallStats;
import dev.transom.impl.upstream.ServerStatus;
import dev.transom.impl.upstream.Services;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import java.util.concurrent.atomic.LongAdder;

/**
 * The metrics of one moment. Only this class knows Micrometer, so that is loaded by the first
 * scrape. Each has a registry of its own, which leaves no meter of a server that has gone.
 */
final class PrometheusExporter {
  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);

  private PrometheusExporter() {}

  /** Returns Prometheus's text format. It blocks. */
  static String of(Services services) {
    PrometheusExporter scrape = new PrometheusExporter();
    try {
      scrape.addCalls(services.traffic.metrics);
      scrape.addGateway(services);
      services.servers.configured().forEach(server -> scrape.addServer(services, server));
      return scrape.registry.scrape();
    } finally {
      scrape.registry.close();
    }
  }

  private void addCalls(CallMetrics tally) {
    tally.calls().forEach(this::addOutcomes);
    tally
        .refusals()
        .forEach(
            (code, count) ->
                FunctionCounter.builder("transom.refusals", count, LongAdder::sum)
                    .description("Requests, frames and sockets that the gateway turned away")
                    .tag("code", code.toString())
                    .register(registry));
    // Micrometer has no histogram whose buckets are counted elsewhere, but its registry takes one.
    registry.getPrometheusRegistry().register(() -> durations(tally));
  }

  private void addOutcomes(CallMetrics.Name name, CallStats series) {
    for (CallOutcome outcome : CallOutcome.values()) {
      if (series.count(outcome) > 0) {
        FunctionCounter.builder("transom.calls", series, counted -> counted.count(outcome))
            .description("Calls that were let through and have ended")
            .tags("server", name.server(), "method", name.method(), "tool", name.tool())
            .tag("outcome", outcome.label())
            .register(registry);
      }
    }
  }

  private static HistogramSnapshot durations(CallMetrics tally) {
    HistogramSnapshot.Builder histogram =
        HistogramSnapshot.builder()
            .name("transom_call_duration_seconds")
            .help("From a request being let through until it ends");
    tally
        .calls()
        .forEach(
            (name, series) ->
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
                            ClassicHistogramBuckets.of(CallStats.bounds(), series.buckets()))
                        .sum(series.seconds())
                        .build()));
    return histogram.build();
  }

  private void addGateway(Services services) {
    Runtime jvm = Runtime.getRuntime();
    gauge("calls.in.flight", "Calls that wait for an answer", services.traffic.openCalls());
    gauge(
        "connections",
        "Sockets, and HTTP connections to guarded routes",
        services.connections.count());
    gauge("sessions", "Sessions of clients", services.sessions.count());
    gauge("publications", "Servers that pages publish", services.publications.count());
    gauge("cluster.nodes", "Nodes in contact, this one included", services.cluster.size());
    gauge("traffic.watchers", "Clients that watch the traffic", services.traffic.listenerCount());
    gauge("heap.used.bytes", "The heap in use", jvm.totalMemory() - jvm.freeMemory());
  }

  private void addServer(Services services, ServerConfig server) {
    ServerStatus status = services.servers.status(server);
    String name = server.name();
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
