package dev.transom.impl.telemetry.metrics;

import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.limit.ConcurrencyLimiter;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.upstream.ServerRegistry;
import java.util.function.LongSupplier;

/** The parts of the gateway that have something to report. */
public record MeterSources(
    CallRecorder recorder,
    ServerRegistry servers,
    Cluster cluster,
    ConcurrencyLimiter connections,
    ConcurrencyLimiter sessions,
    ConcurrencyLimiter publications,
    LongSupplier bufferedBytes) {}
