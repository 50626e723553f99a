package dev.transom.impl.bridge.schema;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class FairExecutorTest {
  private final FairExecutor executor = new FairExecutor();
  private final List<String> ran = new CopyOnWriteArrayList<>();
  private final CompletableFuture<Void> released = new CompletableFuture<>();

  @BeforeEach
  void occupyTheThread() {
    executor.execute("a", released::join);
  }

  @Test
  void aCallerWaitsForOnlyOneTaskOfAnother() {
    for (String name : List.of("a1", "a2", "a3", "b1", "b2", "c1")) {
      executor.execute(name.substring(0, 1), () -> ran.add(name));
    }
    runAll();
    assertThat(ran).containsExactly("b1", "c1", "a1", "b2", "a2", "a3");
  }

  @Test
  void aRemovedTaskDoesNotRun() {
    Runnable removed = () -> ran.add("removed");
    executor.execute("b", removed);
    executor.execute("a", () -> ran.add("kept"));
    executor.remove("b", removed);
    runAll();
    assertThat(ran).containsExactly("kept");
  }

  private void runAll() {
    CompletableFuture<Void> done = new CompletableFuture<>();
    executor.execute("a", () -> done.complete(null));
    released.complete(null);
    done.join();
  }
}
