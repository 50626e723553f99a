package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Is told of each call and each refusal. It counts them, writes the audit log, and tells the
 * observers. Where a server is null, a call is to the catalog.
 */
public final class CallRecorder {
  private static final int MOST_OBSERVERS = 8;
  private static final long RETRY_MILLIS = 1000;

  public final CallMetrics metrics;

  private final AuditLog log;
  private final ServerLookup roster;
  private final LongAdder open = new LongAdder();
  private volatile List<CallListener> listeners = List.of();

  public CallRecorder(AuditLog log, ServerLookup roster) {
    this.log = log;
    this.roster = roster;
    this.metrics = new CallMetrics(roster);
  }

  /** Returns a duration as milliseconds, to the microsecond. */
  public static JsonSlice millis(long nanos) {
    return JsonSlice.of(
        BigDecimal.valueOf(TimeUnit.NANOSECONDS.toMicros(nanos), 3).toPlainString());
  }

  /** Returns how many calls wait for an answer. Subscriptions never get one, and do not count. */
  public long openCalls() {
    return open.sum();
  }

  /** Each observer costs every call that it sees, so this throws if a principal has too many. */
  public synchronized void add(CallListener observer) {
    if (listeners.stream().filter(other -> other.principal().equals(observer.principal())).count()
        >= MOST_OBSERVERS) {
      throw RpcException.tooMany(
          "The caller already watches the traffic " + MOST_OBSERVERS + " times. Close one first.",
          RETRY_MILLIS);
    }
    listeners = Stream.concat(listeners.stream(), Stream.of(observer)).toList();
  }

  public synchronized void remove(CallListener observer) {
    listeners = listeners.stream().filter(other -> !other.equals(observer)).toList();
  }

  public int listenerCount() {
    return listeners.size();
  }

  public Recording begin(
      Caller caller, CallSource via, @Nullable String server, RpcMessage request) {
    List<CallListener> seeing = seeing(caller);
    CallMetrics.Name name = CallMetrics.Name.of(server, request);
    int weight = request.is(McpRevision.LISTEN) ? 0 : 1;
    if (seeing.isEmpty() && !log.isOn()) {
      return new Recording(caller, name, weight, null, List.of());
    }
    CallSummary act =
        CallSummary.of(
            caller, server != null ? server : roster.ownerOf(caller, request.toolName()), request);
    List<CallListener.EndHandler> endings = new ArrayList<>(seeing.size());
    seeing.forEach(observer -> endings.add(observer.onStart(act, via, request)));
    return new Recording(caller, name, weight, act, endings);
  }

  /** Takes a message that asks for no answer. Only one that could do a request's work counts. */
  public void passed(Caller caller, CallSource via, @Nullable String server, RpcMessage message) {
    if (message.isCall()) {
      begin(caller, via, server, message).end(CallOutcome.UNANSWERED, null);
    }
  }

  /** The gateway's own refusals quote no arguments, so their reason can be logged. */
  public void refused(
      Caller caller,
      CallSource via,
      @Nullable String server,
      @Nullable RpcMessage message,
      RpcException reason) {
    metrics.refused(reason.code());
    for (CallListener observer : seeing(caller)) {
      observer.onRefusal(CallSummary.of(caller, server, message), via, message, reason);
    }
    if (log.isOn()) {
      log.add(
          CallSummary.of(caller, server, message)
              .addTo(AuditLog.line("refusal"))
              .put("code", reason.code())
              .put("reason", CallSummary.cut(reason.getMessage()))
              .build());
    }
  }

  public void published(Caller caller, String name) {
    if (log.isOn()) {
      log.add(CallSummary.of(caller, name, null).addTo(AuditLog.line("publish")).build());
    }
  }

  private List<CallListener> seeing(Caller caller) {
    List<CallListener> all = listeners;
    return all.isEmpty() ? all : all.stream().filter(observer -> observer.sees(caller)).toList();
  }

  /** A request that has been let through. The first word of its end counts. */
  public final class Recording {
    private final Caller caller;
    private final CallMetrics.Name name;
    private final int weight;
    private final @Nullable CallSummary act;
    private final long began = System.nanoTime();

    /** Null once it is over: an idle connection keeps its last call, but must not keep these. */
    private @Nullable List<CallListener.EndHandler> endings;

    private Recording(
        Caller caller,
        CallMetrics.Name name,
        int weight,
        @Nullable CallSummary act,
        List<CallListener.EndHandler> endings) {
      this.caller = caller;
      this.name = name;
      this.weight = weight;
      this.act = act;
      this.endings = endings;
      open.add(weight);
    }

    public void answered(RpcMessage response) {
      end(CallOutcome.of(response), response);
    }

    public void cancelled() {
      end(CallOutcome.CANCELLED, null);
    }

    private void end(CallOutcome outcome, @Nullable RpcMessage response) {
      List<CallListener.EndHandler> waiting = endings;
      if (waiting == null) {
        return;
      }
      endings = null;
      long nanos = System.nanoTime() - began;
      metrics.ended(caller, name, outcome, nanos);
      if (act != null) {
        waiting.forEach(ending -> ending.onEnd(outcome, response, nanos));
        write(act, outcome, response, nanos);
      }
      open.add(-weight);
    }
  }

  private void write(
      CallSummary act, CallOutcome outcome, @Nullable RpcMessage response, long nanos) {
    if (log.isOn()) {
      RpcException failure = response == null ? null : response.failure();
      JsonObjectBuilder line = act.addTo(AuditLog.line("call")).put("outcome", outcome.label());
      log.add(
          line.put("code", failure == null ? null : JsonSlice.number(failure.code()))
              .put("ms", outcome == CallOutcome.UNANSWERED ? null : millis(nanos))
              .build());
    }
  }
}
