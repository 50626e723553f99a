package dev.transom.impl.bridge.schema;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.bridge.schema.ValidationBudget.Limit;
import dev.transom.impl.transport.json.JsonSlice;
import io.vertx.core.Promise;
import io.vertx.core.json.JsonArray;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** The limits here are of allocation, which is the same in every run. */
class ValidationSchedulerTest {
  private static final Duration AMPLE_TIME = Duration.ofMinutes(1);

  /** Requires "name". The cost of "deep" has no end, and "some" is too much for the first level. */
  private static final String SCHEMA =
      IntStream.range(0, 60)
          .mapToObj(
              i ->
                  "'%d':{'allOf':[{'$ref':'#/$defs/%d'},{'$ref':'#/$defs/%<d'}]},"
                      .formatted(i, i + 1))
          .collect(
              Collectors.joining(
                  "",
                  "{'required':['name'],'properties':{'deep':{'$ref':'#/$defs/0'},"
                      + "'some':{'$ref':'#/$defs/46'}},'$defs':{",
                  "'60':{}}}"));

  private final ValidationScheduler scheduler =
      new ValidationScheduler(
          List.of(new Limit(AMPLE_TIME, 4 << 20), new Limit(AMPLE_TIME, 256 << 20)));
  private final ToolSchema schema = schema(SCHEMA);

  @BeforeEach
  void loadTheValidator() {
    schema.violations(json("{}"), new Limit(AMPLE_TIME, 1 << 30));
  }

  @Test
  void aCheapCheckPassesTheExpensiveOnesOfItsOwnCallerAndSchema() {
    var expensive = submit(schema, "{'deep':1}", "a");
    var wasFirst = submit(schema, "{}", "a").thenApply(found -> !expensive.isDone());
    assertThat(wasFirst.join()).isTrue();
    assertThat(expensive.join()).isEmpty();
  }

  @Test
  void aCheckThatExceedsTheFirstLevelGetsItsVerdictOnTheNext() {
    assertThat(submit(schema, "{'some':1}", "a").join()).hasSize(1);
  }

  @Test
  void aCheckWithNoVerdictTurnsOffOnlyItsCallersExpensiveChecksOfThatSchema() {
    assertThat(submit(schema, "{'deep':10}", "a").join()).isEmpty();
    assertThat(submit(schema(SCHEMA), "{'some':10}", "a").join()).as("a copy").isEmpty();
    assertThat(submit(schema, "{'some':10}", "b").join()).as("another caller").hasSize(1);
    assertThat(submit(schema, "{'some':1}", "a").join()).as("smaller").hasSize(1);
    assertThat(submit(schema, "{'cheap':10}", "a").join()).as("cheap").hasSize(1);
    ToolSchema other = schema(SCHEMA.replace("name", "title"));
    assertThat(submit(other, "{'some':10}", "a").join()).as("another schema").hasSize(1);
  }

  @Test
  void anAbandonedCheckIsDropped() {
    var ahead = submit(schema, "{'deep':1}", "b");
    Promise<Void> abandoned = Promise.promise();
    var dropped = scheduler.submit(schema, json("{'some':1}"), "a", abandoned.future());
    submit(schema, "{}", "a").join();
    abandoned.complete();
    submit(schema, "{'some':1}", "a").join();
    assertThat(ahead).isDone();
    assertThat(dropped).isNotDone();
  }

  @Test
  void timeInWhichTheThreadDoesNotRunIsNotCounted() throws InterruptedException {
    ValidationBudget budget = new ValidationBudget();
    JsonArray array = budget.array().add(1);
    Duration cpuTime = Duration.ofMillis(100);
    budget.restart(new Limit(cpuTime, 1 << 30));
    Thread.sleep(2 * cpuTime.toMillis());
    for (int i = 0; i < 1000; i++) {
      array.getValue(0);
    }
    assertThatThrownBy(() -> IntStream.generate(() -> 0).forEach(array::getValue))
        .hasMessageContaining("of CPU time");
  }

  @Test
  void argumentsWhoseTreeWouldFillTheHeapAreNotParsedToTheEnd() {
    JsonSlice many = json("[" + "{},".repeat(300_000) + "{}]");
    assertThatThrownBy(() -> schema.violations(many, new Limit(AMPLE_TIME, 4 << 20)))
        .hasMessage("it allocated more than 4 MiB");
  }

  private CompletableFuture<List<SchemaViolation>> submit(
      ToolSchema schema, String arguments, String caller) {
    return scheduler
        .submit(schema, json(arguments), caller, Promise.promise().future())
        .toCompletableFuture();
  }

  private static ToolSchema schema(String schema) {
    return new ToolSchema("server", "tool", json(schema));
  }

  private static JsonSlice json(String text) {
    return JsonSlice.of(text.replace('\'', '"'));
  }
}
