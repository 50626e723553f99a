package dev.transom.impl.transport.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.TestLimits;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.IntConsumer;
import org.junit.jupiter.api.Test;

class MemoryLimiterTest extends EventLoopTest {
  static final int MIB = 1 << 20;

  private final List<String> shed = new ArrayList<>();

  /** Returns limits with 64 MiB for all buffers. */
  static Limits limitsOf(String owner) {
    return TestLimits.withBufferBytes(64 * MIB).withOwner(() -> owner);
  }

  private MemoryReservation hold(String owner, String name, long bytes) {
    MemoryReservation reservation =
        new MemoryReservation(context, limitsOf(owner), () -> shed.add(name));
    reservation.set(bytes);
    runTasks();
    return reservation;
  }

  @Test
  void aCrowdOfSmallBuffersGoesBeforeAnotherOwnersLargeOneHoweverOldThatIs() {
    hold("polite", "answer", 8 * MIB);
    clock.advance(Duration.ofSeconds(4));

    for (int i = 0; i < 400; i++) {
      hold("crowd", "upload", 200 * 1024);
    }

    assertThat(shed).hasSize(114).containsOnly("upload");
    assertThat(MemoryReservation.total(vertx)).isLessThanOrEqualTo(64 * MIB);
  }

  @Test
  void ofOwnersOverTheirShareTheOneWithoutProgressGoesFirst() {
    hold("idle", "idle", MIB);
    MemoryReservation moving = hold("reader", "moving", 34 * MIB);
    hold("stalled", "stalled", 25 * MIB);
    clock.advance(Duration.ofSeconds(1));
    moving.add(-MIB);

    moving.add(10 * MIB);
    runTasks();

    assertThat(shed).containsExactly("stalled");
  }

  @Test
  void aSharedServersQueueOutlastsItsClientsUntilSharedServersHoldHalf() {
    Limits shared = limitsOf("").withOwner(Limits.SHARED);
    MemoryReservation queue = new MemoryReservation(context, shared, () -> shed.add("queue"));
    queue.set(30 * MIB);
    clock.advance(Duration.ofSeconds(5));

    for (int i = 0; i < 6; i++) {
      hold("principal " + i, "answer", 8 * MIB);
    }
    assertThat(shed).containsExactly("answer", "answer");

    queue.add(3 * MIB);
    runTasks();
    assertThat(shed).containsExactly("answer", "answer", "queue");
  }

  @Test
  void manyStalledOwnersThatFillTheirSharesGoBeforeALargeAnswer() {
    for (int i = 0; i < 56; i++) {
      hold("crowd " + i % 8, "upload", MIB);
    }
    clock.advance(Duration.ofSeconds(1));

    hold("polite", "answer", 16 * MIB);

    assertThat(shed).hasSize(8).containsOnly("upload");
  }

  @Test
  void ownersWhoseSendersAreWaitingGoBeforeALargerAndOlderAnswer() {
    hold("polite", "answer", 20 * MIB);
    clock.advance(Duration.ofSeconds(1));
    for (int i = 0; i < 800; i++) {
      Limits limits = limitsOf("crowd " + i % 8);
      new ReadPermit(context, limits, ReadPermit.Direction.REQUESTS, () -> {}, () -> {})
          .request(MIB);
    }

    for (int i = 0; i < 48; i++) {
      hold("crowd " + i % 8, "request", MIB);
    }

    assertThat(shed).hasSize(4).containsOnly("request");
  }

  @Test
  void queuedRequestsGoBeforeTheirOwnersAnswersUnlessThoseAreLargerOrHaveStalled() {
    Limits limits = limitsOf("one");
    Runnable answer =
        () -> MemoryReservation.forAnswers(context, limits, () -> shed.add("answer")).set(8 * MIB);
    IntConsumer request =
        mib ->
            MemoryReservation.forRequests(context, limits, () -> shed.add(mib + " MiB"))
                .set(mib * (long) MIB);
    Collections.nCopies(8, answer).forEach(Runnable::run);
    clock.advance(Duration.ofSeconds(1));

    request.accept(8);
    request.accept(1);
    clock.advance(Duration.ofSeconds(1));
    request.accept(8);
    runTasks();

    assertThat(shed).containsExactly("8 MiB", "answer", "answer");
  }

  @Test
  void aTrickleIsNoProgress() {
    MemoryReservation trickling = hold("one", "trickling", 20 * MIB);
    MemoryReservation moving = hold("one", "moving", 30 * MIB);
    clock.advance(Duration.ofSeconds(1));
    trickling.add(-16 * 1024);
    moving.add(-MIB);

    hold("one", "new", 20 * MIB);

    assertThat(shed).containsExactly("trickling");
  }

  @Test
  void whatAnIdleSessionKeepsOutlastsItsOwnersFlood() {
    hold("one", "idle", 16 * 1024);
    clock.advance(Duration.ofMinutes(20));

    for (int i = 0; i < 8; i++) {
      hold("one", "flood", 10 * MIB);
    }

    assertThat(shed).containsExactly("flood", "flood");
  }

  @Test
  void anOwnerLosesItsCachesFirst() {
    hold("one", "stalled", 50 * MIB);
    clock.advance(Duration.ofSeconds(1));
    MemoryReservation.forCache(context, limitsOf("one"), () -> shed.add("cache")).set(10 * MIB);

    hold("one", "new", 10 * MIB);

    assertThat(shed).containsExactly("cache");
  }

  @Test
  void theOnlyBufferIsNeverShed() {
    hold("one", "huge", 100 * MIB).close();

    assertThat(shed).isEmpty();
    assertThat(MemoryReservation.total(vertx)).isZero();
  }

  @Test
  void anUnfinishedMessageIsDroppedBeforeItsEventLoopGetsToIt() {
    ReadBuffer buffer =
        new ReadBuffer(context, limitsOf("crowd"), () -> {}, () -> shed.add("upload"));
    buffer.add(ByteBuffer.allocate(40 * MIB));

    new MemoryReservation(context, limitsOf("polite"), () -> shed.add("answer")).set(30 * MIB);

    assertThat(buffer.take()).isNull();
    runTasks();
    assertThat(shed).containsExactly("upload");
  }
}
