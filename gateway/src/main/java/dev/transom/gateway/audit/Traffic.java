package dev.transom.gateway.audit;

import dev.transom.bridge.revision.Revision;
import dev.transom.gateway.access.Caller;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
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
public final class Traffic {
  private static final int MOST_OBSERVERS = 8;
  private static final long RETRY_MILLIS = 1000;

  public final Tally tally;

  private final AuditLog log;
  private final Roster roster;
  private final LongAdder open = new LongAdder();
  private volatile List<Observer> observers = List.of();

  public Traffic(AuditLog log, Roster roster) {
    this.log = log;
    this.roster = roster;
    this.tally = new Tally(roster);
  }

  /** Returns a duration as milliseconds, to the microsecond. */
  public static JsonText millis(long nanos) {
    return JsonText.of(BigDecimal.valueOf(TimeUnit.NANOSECONDS.toMicros(nanos), 3).toPlainString());
  }

  /** Returns how many calls wait for an answer. Subscriptions never get one, and do not count. */
  public long openCalls() {
    return open.sum();
  }

  /** Each observer costs every call that it sees, so this throws if a principal has too many. */
  public synchronized void add(Observer observer) {
    if (observers.stream().filter(other -> other.principal().equals(observer.principal())).count()
        >= MOST_OBSERVERS) {
      throw Failure.tooMany(
          "The caller already watches the traffic " + MOST_OBSERVERS + " times. Close one first.",
          RETRY_MILLIS);
    }
    observers = Stream.concat(observers.stream(), Stream.of(observer)).toList();
  }

  public synchronized void remove(Observer observer) {
    observers = observers.stream().filter(other -> !other.equals(observer)).toList();
  }

  public int observers() {
    return observers.size();
  }

  public Call begin(Caller caller, Via via, @Nullable String server, Message request) {
    List<Observer> seeing = seeing(caller);
    Tally.Name name = Tally.Name.of(server, request);
    int weight = request.is(Revision.LISTEN) ? 0 : 1;
    if (seeing.isEmpty() && !log.isOn()) {
      return new Call(caller, name, weight, null, List.of());
    }
    Act act =
        Act.of(
            caller, server != null ? server : roster.ownerOf(caller, request.toolName()), request);
    List<Observer.Ending> endings = new ArrayList<>(seeing.size());
    seeing.forEach(observer -> endings.add(observer.began(act, via, request)));
    return new Call(caller, name, weight, act, endings);
  }

  /** Takes a message that asks for no answer. Only one that could do a request's work counts. */
  public void passed(Caller caller, Via via, @Nullable String server, Message message) {
    if (message.isWork()) {
      begin(caller, via, server, message).end(Outcome.UNANSWERED, null);
    }
  }

  /** The gateway's own refusals quote no arguments, so their reason can be logged. */
  public void refused(
      Caller caller, Via via, @Nullable String server, @Nullable Message message, Failure reason) {
    tally.refused(reason.code());
    for (Observer observer : seeing(caller)) {
      observer.refused(Act.of(caller, server, message), via, message, reason);
    }
    if (log.isOn()) {
      log.add(
          Act.of(caller, server, message)
              .addTo(AuditLog.line("refusal"))
              .put("code", reason.code())
              .put("reason", Act.cut(reason.getMessage()))
              .build());
    }
  }

  public void published(Caller caller, String name) {
    if (log.isOn()) {
      log.add(Act.of(caller, name, null).addTo(AuditLog.line("publish")).build());
    }
  }

  private List<Observer> seeing(Caller caller) {
    List<Observer> all = observers;
    return all.isEmpty() ? all : all.stream().filter(observer -> observer.sees(caller)).toList();
  }

  /** A request that has been let through. The first word of its end counts. */
  public final class Call {
    private final Caller caller;
    private final Tally.Name name;
    private final int weight;
    private final @Nullable Act act;
    private final long began = System.nanoTime();

    /** Null once it is over: an idle connection keeps its last call, but must not keep these. */
    private @Nullable List<Observer.Ending> endings;

    private Call(
        Caller caller,
        Tally.Name name,
        int weight,
        @Nullable Act act,
        List<Observer.Ending> endings) {
      this.caller = caller;
      this.name = name;
      this.weight = weight;
      this.act = act;
      this.endings = endings;
      open.add(weight);
    }

    public void answered(Message response) {
      end(Outcome.of(response), response);
    }

    public void cancelled() {
      end(Outcome.CANCELLED, null);
    }

    private void end(Outcome outcome, @Nullable Message response) {
      List<Observer.Ending> waiting = endings;
      if (waiting == null) {
        return;
      }
      endings = null;
      long nanos = System.nanoTime() - began;
      tally.ended(caller, name, outcome, nanos);
      if (act != null) {
        waiting.forEach(ending -> ending.ended(outcome, response, nanos));
        write(act, outcome, response, nanos);
      }
      open.add(-weight);
    }
  }

  private void write(Act act, Outcome outcome, @Nullable Message response, long nanos) {
    if (log.isOn()) {
      Failure failure = response == null ? null : response.failure();
      ObjectText line = act.addTo(AuditLog.line("call")).put("outcome", outcome.word());
      log.add(
          line.put("code", failure == null ? null : JsonText.number(failure.code()))
              .put("ms", outcome == Outcome.UNANSWERED ? null : millis(nanos))
              .build());
    }
  }
}
