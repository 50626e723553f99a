package dev.transom.impl.telemetry.metrics;

import dev.transom.impl.telemetry.CallMetrics;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallStats;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Collectors;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the gateway's meters in the registry of the program that embeds it. That may be read at any
 * time, so a series is added by its first call. For any thread.
 */
public final class ProgramMeters implements CallMetrics.Observer {
  private static final Logger LOG = LoggerFactory.getLogger(ProgramMeters.class);

  /** Tells the gateways of one registry apart. Prometheus wants it on all of them, or on none. */
  private static final String GATEWAY = "gateway";

  private final CallMetrics calls;
  private final GatewayMeters meters;
  private final Runnable stopWatching;
  private final AtomicBoolean warned = new AtomicBoolean();

  /** Adds the meters. It blocks. */
  public ProgramMeters(MeterRegistry registry, MeterSources from) {
    // Loads a timer's classes here, and not on the event loop of the first call.
    GatewayMeters.newTimer(new SimpleMeterRegistry(), Tags.empty()).record(Duration.ZERO);
    this.calls = from.recorder().metrics();
    synchronized (ProgramMeters.class) {
      this.meters = new GatewayMeters(registry, from, Tags.of(GATEWAY, freeNumber(registry)));
    }
    this.stopWatching = from.servers().watchStatus(() -> guarded(meters::updateServers));
    guarded(meters::updateServers);
    calls.observe(this);
  }

  private static String freeNumber(MeterRegistry registry) {
    Set<String> taken =
        registry.getMeters().stream()
            .map(Meter::getId)
            .filter(id -> id.getName().contains("transom."))
            .map(id -> String.valueOf(id.getTag(GATEWAY)))
            .collect(Collectors.toSet());
    int number = 1;
    while (taken.contains(Integer.toString(number))) {
      number++;
    }
    return Integer.toString(number);
  }

  @Override
  public void onCall(CallStats stats, CallOutcome outcome, long nanos) {
    guarded(
        () -> {
          meters.addCalls(stats, outcome);
          Timer timer = outcome == CallOutcome.UNANSWERED ? null : meters.timer(stats);
          if (timer != null) {
            timer.record(nanos, TimeUnit.NANOSECONDS);
          }
        });
  }

  @Override
  public void onRefusal(int code, LongAdder count) {
    guarded(() -> meters.addRefusals(code, count));
  }

  /** The registry runs the program's filters and listeners, whose failure must cost no call. */
  private void guarded(Runnable change) {
    try {
      change.run();
    } catch (RuntimeException e) {
      if (!warned.getAndSet(true)) {
        LOG.warn("The program's meter registry has failed, and lacks some of Transom's meters.", e);
      }
    }
  }

  /** Removes the meters, and leaves the registry open. */
  public void close() {
    calls.observe(null);
    stopWatching.run();
    guarded(meters::close);
  }
}
