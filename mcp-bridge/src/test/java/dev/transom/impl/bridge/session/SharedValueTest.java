package dev.transom.impl.bridge.session;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.testing.EventLoopTest;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;

class SharedValueTest extends EventLoopTest {
  private final AtomicLong ann = new AtomicLong();
  private final AtomicLong bob = new AtomicLong();

  private record Value(long bytes, List<Value> parts) implements SharedValue.Sized {
    Value(long bytes, Value... parts) {
      this(bytes, List.of(parts));
    }
  }

  private SharedValue<Value> holding(AtomicLong counter, Value value) {
    SharedValue<Value> holder = new SharedValue<>(vertx, counter::addAndGet);
    holder.set(value);
    return holder;
  }

  @Test
  void equalValuesAreOneObjectThatIsCountedOnce() {
    SharedValue<Value> first = holding(ann, new Value(10_000));
    SharedValue<Value> second = holding(bob, new Value(10_000));

    assertThat(second.get()).isSameAs(first.get());
    assertThat(ann.get()).isBetween(10_000L, 11_000L);
    assertThat(bob).hasValue(0);
  }

  @Test
  void theNextHolderPaysWhenTheFirstLetsGo() {
    SharedValue<Value> first = holding(ann, new Value(10_000));
    SharedValue<Value> second = holding(bob, new Value(10_000));

    first.set(new Value(0));
    assertThat(ann.get()).isLessThan(1000);
    assertThat(bob.get()).isBetween(10_000L, 11_000L);

    second.close();
    assertThat(bob).hasValue(0);
  }

  @Test
  void differentValuesShareTheirEqualParts() {
    SharedValue<Value> first = holding(ann, new Value(1, new Value(10_000)));
    SharedValue<Value> second = holding(bob, new Value(2, new Value(10_000), new Value(3000)));
    assertThat(bob.get()).isBetween(3000L, 4000L);

    first.close();
    assertThat(ann).hasValue(0);
    assertThat(bob.get()).isBetween(13_000L, 14_000L);

    second.close();
    assertThat(bob).hasValue(0);
  }

  @Test
  void aValueThatNobodyHoldsIsForgotten() {
    holding(ann, new Value(1)).close();
    Value again = new Value(1);

    assertThat(holding(bob, again).get()).isSameAs(again);
  }

  @Test
  void aClosedHolderKeepsNothing() {
    SharedValue<Value> holder = holding(ann, new Value(1));
    holder.close();

    assertThat(holder.set(new Value(2))).isEqualTo(new Value(2));
    assertThat(holder.get()).isNull();
    assertThat(ann).hasValue(0);
  }
}
