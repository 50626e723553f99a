package dev.transom.cli;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class SmallHeapTest {
  private static final long MIB = 1 << 20;

  private long total = 400 * MIB;
  private long live = 12 * MIB;
  private long least;
  private int toDrop;
  private int collections;
  private final SmallHeap heap = new SmallHeap(() -> total, () -> total - live, this::collect);

  private void collect() {
    collections++;
    if (toDrop-- <= 0) {
      total = Math.max(least, Math.min(total, live * 10 / 3));
    }
  }

  private void looks(int count, int largestMessage) {
    for (int i = 0; i < count; i++) {
      heap.look(largestMessage);
    }
  }

  @Test
  void aCollectionThatTheJvmDropsIsAskedForAgain() {
    for (int round = 1; round <= 4; round++) {
      total = 400 * MIB;
      toDrop = 2;
      looks(20, 0);
      assertThat(total).isEqualTo(40 * MIB);
      assertThat(collections).isEqualTo(3 * round);
    }
  }

  @Test
  void aHeapThatIsFullIsCollectedOnce() {
    live = 200 * MIB;
    looks(100, 0);
    assertThat(collections).isEqualTo(1);
  }

  @Test
  void aHeapThatMayNotShrinkIsSoonLeftAlone() {
    least = total;
    looks(100, 0);
    assertThat(collections).isEqualTo(5);
  }

  @Test
  void largeMessagesHaveRoomUntilTheyStop() {
    looks(100, 12_000_000);
    assertThat(collections).isZero();
    looks(100, 50_000);
    assertThat(total).isEqualTo(40 * MIB);
  }
}
