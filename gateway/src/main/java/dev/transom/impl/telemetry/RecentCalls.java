package dev.transom.impl.telemetry;

import static java.util.Comparator.comparingInt;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the latest failures, and apart from them the latest other calls without their messages, for
 * a viewer that comes later. For any thread.
 *
 * <p>Each event loop adds to rings of its own. All that takes time, such as masking and finding the
 * server of a good call to the catalog, is left to the viewer.
 */
public final class RecentCalls {
  /** For each event loop, and for a viewer from all of them. */
  static final int MAX_FAILURES = 100;

  static final int MAX_OTHER_CALLS = 300;

  private static final int SHOWN_BYTES = 2048;
  private static final Comparator<RecordedCall> OLDEST_FIRST =
      (one, other) -> Long.signum(one.endNanos() - other.endNanos());

  private final BooleanSupplier enabled;
  private final ServerLabelResolver servers;
  private final Redactors redactors;
  private final Map<Thread, Rings> byLoop = new ConcurrentHashMap<>();

  private record Rings(CallRing failures, CallRing others) {
    Rings() {
      this(new CallRing(MAX_FAILURES), new CallRing(MAX_OTHER_CALLS));
    }
  }

  RecentCalls(BooleanSupplier enabled, ServerLabelResolver servers, Redactors redactors) {
    this.enabled = enabled;
    this.servers = servers;
    this.redactors = redactors;
  }

  /** Tells whether the config wants the record. If it does not, this also empties it. */
  boolean checkEnabled() {
    boolean wanted = enabled.getAsBoolean();
    if (!wanted && !byLoop.isEmpty()) {
      byLoop.clear();
    }
    return wanted;
  }

  /** Notes a call that begins or is refused. Returns null if no record is kept. */
  @Nullable Pending begin(CallSource source, @Nullable RpcMessage message, @Nullable String tool) {
    return checkEnabled() ? new Pending(source, message, tool) : null;
  }

  /** Returns the latest of the calls that are wanted, oldest first. */
  public List<RecordedCall> find(Predicate<RecordedCall> wanted) {
    checkEnabled();
    return Stream.concat(
            latest(Rings::failures, wanted, MAX_FAILURES),
            latest(Rings::others, wanted, MAX_OTHER_CALLS))
        .sorted(OLDEST_FIRST)
        .toList();
  }

  /** Takes each principal's latest call, then each one's call before that, and so on. */
  private Stream<RecordedCall> latest(
      Function<Rings, CallRing> kind, Predicate<RecordedCall> wanted, int limit) {
    Map<String, Integer> counts = new HashMap<>();
    List<Map.Entry<Integer, RecordedCall>> ranked = new ArrayList<>();
    byLoop.values().stream()
        .map(kind)
        .flatMap(CallRing::calls)
        .filter(wanted)
        .sorted(OLDEST_FIRST.reversed())
        .forEachOrdered(
            call -> ranked.add(Map.entry(counts.merge(call.principal(), 1, Integer::sum), call)));
    ranked.sort(comparingInt(Map.Entry::getKey));
    return ranked.stream().limit(limit).map(Map.Entry::getValue);
  }

  /** Returns a call's names as they are shown. */
  public CallSummary summaryOf(RecordedCall call) {
    CallSummary given = call.summary();
    boolean isResolved = call.failure() != null;
    return (isResolved ? given : resolved(given)).sanitized();
  }

  private CallSummary resolved(CallSummary given) {
    String server = servers.serverOf(given.caller(), given.server(), given.tool());
    return new CallSummary(given.caller(), server, given.method(), given.tool());
  }

  /** What is needed of a call in flight. If it goes well, only its names outlast it. */
  final class Pending {
    private final CallSummary summary;
    private final CallSource.Route route;
    private final boolean inParley;
    private final List<String> inputs;
    private final Supplier<List<String>> storedSecrets;

    /** None for a refused response, which may be a person's answer. */
    private final @Nullable MessageExcerpt request;

    private Pending(CallSource source, @Nullable RpcMessage message, @Nullable String tool) {
      Caller caller = source.caller();
      this.summary =
          CallSummary.cut(caller, source.server(), message == null ? null : message.method(), tool);
      this.route = source.route();
      this.inParley = source.parleyEnvelope() != null;
      this.inputs = redactors.secretInputs(source);
      this.storedSecrets = source.storedSecrets();
      this.request = message == null || message.isResponse() ? null : excerpt(message);
    }

    RecordedCall end(
        CallOutcome outcome, @Nullable RpcMessage response, long endNanos, long nanos) {
      if (response == null || !outcome.isFailure()) {
        return add(summary, endNanos, nanos, outcome, null);
      }
      CallSummary named = resolved(summary);
      RpcException error = response.failure();
      RecordedFailure failure =
          failure(
              error,
              FailureReason.unmasked(response, error),
              excerpt(response),
              redactors.deferred(named.caller(), named.server()));
      return add(named, endNanos, nanos, outcome, failure);
    }

    /** Uses no server's redactor, as the caller may not be allowed the server that it has named. */
    RecordedCall refuse(RpcException reason) {
      RecordedFailure failure =
          failure(reason, reason.getMessage(), null, () -> SecretRedactor.NONE);
      return add(summary, System.nanoTime(), 0, null, failure);
    }

    private RecordedFailure failure(
        @Nullable RpcException error,
        @Nullable String reason,
        @Nullable MessageExcerpt answer,
        Supplier<SecretRedactor> configured) {
      // Local, so that the record keeps neither this object nor through it the session.
      List<String> granted = inputs;
      List<String> stored = storedSecrets.get();
      return new RecordedFailure(
          error == null ? null : error.code(),
          new RecordedFailure.Unmasked(
              reason == null ? null : FailureReason.start(reason),
              request,
              answer,
              () -> configured.get().plus(granted).plus(stored)));
    }

    private RecordedCall add(
        CallSummary names,
        long endNanos,
        long nanos,
        @Nullable CallOutcome outcome,
        @Nullable RecordedFailure failure) {
      long time = System.currentTimeMillis();
      var call = new RecordedCall(names, route, inParley, time, endNanos, nanos, outcome, failure);
      Rings rings = byLoop.computeIfAbsent(Thread.currentThread(), loop -> new Rings());
      (failure == null ? rings.others : rings.failures).add(call);
      return call;
    }
  }

  private static MessageExcerpt excerpt(RpcMessage message) {
    return new MessageExcerpt(message.text(), SHOWN_BYTES);
  }
}
