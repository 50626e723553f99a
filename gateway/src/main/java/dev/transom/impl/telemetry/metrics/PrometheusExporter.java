package dev.transom.impl.telemetry.metrics;

import dev.transom.impl.telemetry.CallMetrics;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallStats;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.jvm.ClassLoaderMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmGcMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmInfoMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmMemoryMetrics;
import io.micrometer.core.instrument.binder.jvm.JvmThreadMetrics;
import io.micrometer.core.instrument.binder.system.FileDescriptorMetrics;
import io.micrometer.core.instrument.binder.system.ProcessorMetrics;
import io.micrometer.core.instrument.binder.system.UptimeMetrics;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import java.util.stream.Stream;

/**
 * The registry behind {@code /metrics}, with the gateway's meters and the JVM's. The first scrape
 * creates it. It is never on a call's path: each scrape adds the series that are new.
 */
public final class PrometheusExporter {
  private final PrometheusMeterRegistry registry =
      new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
  private final JvmGcMetrics collections = new JvmGcMetrics();
  private final CallMetrics calls;
  private final GatewayMeters meters;

  /** Blocks. */
  public PrometheusExporter(MeterSources from) {
    this.calls = from.recorder().metrics();
    this.meters = new GatewayMeters(registry, from, Tags.empty());
    // Micrometer has no histogram whose buckets are counted elsewhere, but its registry takes one.
    registry.getPrometheusRegistry().register(this::durations);
    Stream.of(
            collections,
            new JvmInfoMetrics(),
            new JvmMemoryMetrics(),
            new JvmThreadMetrics(),
            new ClassLoaderMetrics(),
            new ProcessorMetrics(),
            new FileDescriptorMetrics(),
            new UptimeMetrics())
        .forEach(binder -> binder.bindTo(registry));
  }

  /** Returns Prometheus's text format. It blocks. */
  public String scrape() {
    meters.updateServers();
    calls.refusals().forEach(meters::addRefusals);
    for (CallStats stats : calls.calls().values()) {
      for (CallOutcome outcome : CallOutcome.values()) {
        if (stats.count(outcome) > 0) {
          meters.addCalls(stats, outcome);
        }
      }
    }
    return registry.scrape();
  }

  private HistogramSnapshot durations() {
    HistogramSnapshot.Builder histogram =
        HistogramSnapshot.builder()
            .name("transom_call_duration_seconds")
            .help(GatewayMeters.DURATION_HELP);
    calls.calls().values().forEach(stats -> histogram.dataPoint(durationsOf(stats)));
    return histogram.build();
  }

  private static HistogramDataPointSnapshot durationsOf(CallStats stats) {
    CallMetrics.Name name = stats.labels();
    return HistogramDataPointSnapshot.builder()
        .labels(Labels.of("server", name.server(), "method", name.method(), "tool", name.tool()))
        .classicHistogramBuckets(ClassicHistogramBuckets.of(CallStats.bounds(), stats.buckets()))
        .sum(stats.seconds())
        .build();
  }

  /** Stops listening to the JVM, which would keep the gateway in memory. */
  public void close() {
    collections.close();
    registry.close();
  }
}
