package dev.transom.impl.bridge.schema;

import dev.transom.impl.bridge.schema.ValidationBudget.Limit;
import dev.transom.impl.transport.json.JsonSlice;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Runs schema checks on threads that do nothing else, so that an expensive check delays no cheap
 * one.
 *
 * <p>The cost of a check is known only by running it. So there are levels, each with a thread and a
 * higher limit than the one before. A check that exceeds one level's limit starts again on the
 * next, and one that exceeds the last has no verdict. On each level, callers take turns.
 *
 * <p>After a check with no verdict, that caller's arguments for that schema get only the first
 * level for a minute, unless they are smaller. They would likely fail again, at the same cost. This
 * holds for no other caller, or one could turn the checks off for all.
 */
final class ValidationScheduler {
  private static final long HEAP = Runtime.getRuntime().maxMemory();
  private static final Duration OVERRUN_LIFETIME = Duration.ofMinutes(1);

  /** One for the JVM, as the cores and the heap are. */
  static final ValidationScheduler SHARED =
      new ValidationScheduler(
          List.of(
              new Limit(Duration.ofMillis(5), HEAP / 128),
              new Limit(Duration.ofMillis(50), HEAP / 32),
              new Limit(Duration.ofSeconds(1), HEAP / 4)));

  private record Level(Limit limit, FairExecutor executor) {}

  private record OverrunKey(Object caller, ToolSchema.Id schema) {}

  private record Overrun(int argumentBytes, long expiry) {
    boolean isExpired() {
      return expiry - System.nanoTime() < 0;
    }
  }

  private final List<Level> levels;
  private final Map<OverrunKey, Overrun> overruns = new ConcurrentHashMap<>();

  ValidationScheduler(List<Limit> limits) {
    levels = limits.stream().map(limit -> new Level(limit, new FairExecutor())).toList();
  }

  /** Completes on another thread. An abandoned check leaves its queue, and never completes. */
  CompletionStage<List<SchemaViolation>> submit(
      ToolSchema schema, JsonSlice arguments, Object caller, Future<?> abandoned) {
    Check check = new Check(schema, arguments, caller, abandoned);
    levels.get(0).executor.execute(caller, check);
    abandoned.onComplete(ended -> levels.forEach(level -> level.executor.remove(caller, check)));
    return check.verdict;
  }

  private final class Check implements Runnable {
    private final ToolSchema schema;
    private final JsonSlice arguments;
    private final Object caller;
    private final Future<?> abandoned;
    private final CompletableFuture<List<SchemaViolation>> verdict = new CompletableFuture<>();
    private int level;

    Check(ToolSchema schema, JsonSlice arguments, Object caller, Future<?> abandoned) {
      this.schema = schema;
      this.arguments = arguments;
      this.caller = caller;
      this.abandoned = abandoned;
    }

    @Override
    public void run() {
      Limit limit = levels.get(level).limit;
      try {
        if (arguments.size() > limit.allocatedBytes()) {
          exceeded("they are too large for the heap");
        } else if (level > 0 && followsOverrun()) {
          verdict.complete(List.of());
        } else {
          verdict.complete(schema.violations(arguments, limit));
        }
      } catch (ValidationBudget.ExceededException e) {
        exceeded(String.valueOf(e.getMessage()));
      } catch (RuntimeException | Error e) {
        verdict.completeExceptionally(e);
        throw e;
      }
    }

    private boolean followsOverrun() {
      Overrun last = overruns.get(new OverrunKey(caller, schema.id()));
      return last != null && !last.isExpired() && arguments.size() >= last.argumentBytes;
    }

    private void exceeded(String why) {
      if (++level == levels.size()) {
        overruns.values().removeIf(Overrun::isExpired);
        overruns.put(
            new OverrunKey(caller, schema.id()),
            new Overrun(arguments.size(), System.nanoTime() + OVERRUN_LIFETIME.toNanos()));
        schema.warnUnchecked(why);
        verdict.complete(List.of());
      } else if (!abandoned.isComplete()) {
        levels.get(level).executor.execute(caller, this);
      }
    }
  }
}
