package dev.transom.gateway.audit;

import dev.transom.bridge.revision.Revision;
import dev.transom.gateway.access.Caller;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.math.BigDecimal;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Is told of each call and each refusal. It counts the calls in flight, and writes the audit log.
 */
public final class Traffic {
  private static final int LONGEST_TEXT = 256;
  private static final Set<Integer> REFUSALS =
      Set.of(Failure.UNAUTHORIZED, Failure.FORBIDDEN, Failure.TOO_LARGE, Failure.TOO_MANY);

  private final AuditLog log;
  private final LongAdder open = new LongAdder();

  /** Who did what. It keeps nothing else of a message. */
  private record Act(
      Caller caller, @Nullable String server, @Nullable String method, @Nullable String tool) {
    static Act of(Caller caller, @Nullable String server, @Nullable Message message) {
      return new Act(
          caller,
          cut(server),
          message == null ? null : cut(message.method()),
          message == null ? null : cut(message.toolName()));
    }

    ObjectText line(String event) {
      return AuditLog.line(event)
          .put("principal", caller.isStranger() ? null : cut(caller.principal()))
          .put("address", caller.address())
          .put("origin", cut(caller.origin()))
          .put("server", server)
          .put("method", method)
          .put("tool", tool);
    }
  }

  public Traffic(AuditLog log) {
    this.log = log;
  }

  /** Returns how many calls wait for an answer. Subscriptions never get one, and do not count. */
  public long openCalls() {
    return open.sum();
  }

  /** {@code server} is asked only if there is a log to name it in. */
  public Call begin(Caller caller, Supplier<@Nullable String> server, Message request) {
    return new Call(
        log.isOn() ? Act.of(caller, server.get(), request) : null,
        request.is(Revision.LISTEN) ? 0 : 1);
  }

  /** Takes a message that asks for no answer. Only one that could do a request's work is logged. */
  public void passed(Caller caller, @Nullable String server, Message message) {
    if (log.isOn() && message.isWork()) {
      log.add(Act.of(caller, server, message).line("call").put("outcome", "unanswered").build());
    }
  }

  /** The gateway's own refusals quote no arguments, so their reason can be logged. */
  public void refused(
      Caller caller, @Nullable String server, @Nullable Message message, Failure reason) {
    if (log.isOn()) {
      log.add(
          Act.of(caller, server, message)
              .line("refusal")
              .put("code", reason.code())
              .put("reason", cut(reason.getMessage()))
              .build());
    }
  }

  public void published(Caller caller, String name) {
    if (log.isOn()) {
      log.add(Act.of(caller, name, null).line("publish").build());
    }
  }

  private static @Nullable String cut(@Nullable String text) {
    return text == null
        ? null
        : ServerLog.plain(text.substring(0, Math.min(text.length(), LONGEST_TEXT)));
  }

  /** A request that has been let through. The first word of its end counts. */
  public final class Call {
    private final @Nullable Act act;
    private final int weight;
    private final long began = System.nanoTime();
    private boolean over;

    private Call(@Nullable Act act, int weight) {
      this.act = act;
      this.weight = weight;
      open.add(weight);
    }

    public void answered(Message response) {
      Failure failure = act == null ? null : response.failure();
      JsonText result = act == null ? null : response.result();
      if (failure != null) {
        end(
            REFUSALS.contains(failure.code()) ? "refused" : "error",
            JsonText.number(failure.code()));
      } else {
        end(
            result != null && JsonText.TRUE.equals(result.member("isError")) ? "failed" : "ok",
            null);
      }
    }

    public void cancelled() {
      end("cancelled", null);
    }

    private void end(String outcome, @Nullable JsonText code) {
      if (over) {
        return;
      }
      over = true;
      if (act != null) {
        long micros = TimeUnit.NANOSECONDS.toMicros(System.nanoTime() - began);
        log.add(
            act.line("call")
                .put("outcome", outcome)
                .put("code", code)
                .put("ms", JsonText.of(BigDecimal.valueOf(micros, 3).toPlainString()))
                .build());
      }
      open.add(-weight);
    }
  }
}
