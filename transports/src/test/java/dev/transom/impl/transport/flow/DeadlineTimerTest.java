package dev.transom.impl.transport.flow;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.testing.EventLoopTest;
import io.vertx.core.Vertx;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class DeadlineTimerTest extends EventLoopTest {
  private final List<String> events = new ArrayList<>();

  @Test
  void firesOnceAtTheEarliestDeadline() {
    DeadlineTimer timer = new DeadlineTimer(vertx, () -> events.add("fired"));
    timer.fireWithin(ofSeconds(3));
    timer.fireWithin(ofSeconds(1));
    timer.fireWithin(ofSeconds(2));

    clock.advance(ofMillis(999));
    assertThat(events).isEmpty();
    clock.advance(ofMillis(1));
    assertThat(events).containsExactly("fired");
    clock.advance(ofSeconds(5));
    assertThat(events).containsExactly("fired");
  }

  @Test
  void doesNotFireOnceCancelled() {
    DeadlineTimer timer = new DeadlineTimer(vertx, () -> events.add("fired"));
    timer.fireWithin(ofSeconds(1));
    timer.cancel();

    clock.advance(ofSeconds(5));
    assertThat(events).isEmpty();
  }

  @Test
  void tasksThatATimerQueuesRunBeforeTheNextTimer() {
    new DeadlineTimer(vertx, () -> events.add("second")).fireWithin(ofSeconds(2));
    new DeadlineTimer(vertx, () -> context.runOnContext(v -> events.add("task")))
        .fireWithin(ofSeconds(1));

    clock.advance(ofSeconds(2));
    assertThat(events).containsExactly("task", "second");
    assertThat(Vertx.currentContext()).isSameAs(context);
    assertThat(await(context.executeBlocking(() -> "done"))).isEqualTo("done");
  }
}
