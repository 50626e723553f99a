package dev.transom.impl.transport.flow;

import static dev.transom.impl.transport.flow.MemoryLimiterTest.MIB;
import static dev.transom.impl.transport.flow.MemoryLimiterTest.limitsOf;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.flow.ReadPermit.Direction;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.testing.EventLoopTest;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** With 64 MiB for all buffers, requests have 48, of which one owner may take 24. */
class ReadLimiterTest extends EventLoopTest {
  private static final Duration POLL = Duration.ofMillis(100);

  private final class Sender {
    final ReadPermit permit;
    final long size;
    long held;
    int admissions;
    boolean shed;

    Sender(Limits limits, Direction direction, long size) {
      this.size = size;
      this.permit =
          new ReadPermit(context, limits, direction, () -> admissions++, () -> shed = true);
      permit.request(size);
    }

    /** Sends one chunk if it may, and returns whether the message is whole. */
    boolean send() {
      if (!permit.isWaiting()) {
        held = Math.min(size, held + 64 * 1024);
        permit.setHeld(held);
        if (held == size) {
          permit.close();
        } else {
          permit.request(size - held);
        }
      }
      return held == size;
    }
  }

  private Sender sender(String owner, long size) {
    return new Sender(limitsOf(owner), Direction.REQUESTS, size);
  }

  private List<Sender> crowd(String owner, int count, long size) {
    return Stream.generate(() -> sender(owner, size)).limit(count).toList();
  }

  private static long reading(List<Sender> senders) {
    return senders.stream().filter(sender -> !sender.permit.isWaiting() && !sender.shed).count();
  }

  private MemoryReservation queue(String owner, long bytes) {
    MemoryReservation queue = MemoryReservation.forRequests(context, limitsOf(owner), () -> {});
    queue.set(bytes);
    return queue;
  }

  @Test
  void anOwnerTakesNoMoreThanItLeavesFreeSoANewcomerFindsRoom() {
    assertThat(reading(crowd("first", 100, MIB))).isEqualTo(24);
    assertThat(reading(crowd("second", 100, MIB))).isEqualTo(12);
    assertThat(sender("polite", MIB).permit.isWaiting()).isFalse();
  }

  @Test
  void aFinishedMessageMakesRoomForTheOneThatHasWaitedLongest() {
    List<Sender> crowd = crowd("one", 30, MIB);

    crowd.get(0).permit.close();
    runTasks();

    assertThat(crowd.subList(24, 30))
        .map(sender -> sender.admissions)
        .containsExactly(1, 0, 0, 0, 0, 0);
  }

  @Test
  void aSmallMessageNeverWaitsAndAMediumOneGoesBeforeItsOwnersLargeOnes() {
    List<Sender> crowd = crowd("one", 30, MIB);
    Sender medium = sender("one", 100_000);
    assertThat(sender("one", 8000).permit.isWaiting()).isFalse();
    assertThat(medium.permit.isWaiting()).isTrue();

    crowd.get(0).permit.close();

    assertThat(medium.permit.isWaiting()).isFalse();
    assertThat(crowd.get(24).permit.isWaiting()).isTrue();
  }

  @Test
  void requestsThatAreQueuedForAServerKeepTheirOwnersNextOnesUnreadButNotItsAnswers() {
    MemoryReservation queue = queue("one", 24 * MIB);
    Sender next = sender("one", MIB);
    assertThat(next.permit.isWaiting()).isTrue();
    assertThat(new Sender(limitsOf("one"), Direction.ANSWERS, MIB).permit.isWaiting()).isFalse();

    queue.add(-MIB);

    assertThat(next.permit.isWaiting()).isFalse();
  }

  @Test
  void aSharedServerIsNeverMadeToWait() {
    Limits shared = limitsOf("").withOwner(Limits.SHARED);

    assertThat(
            reading(
                Stream.generate(() -> new Sender(shared, Direction.ANSWERS, MIB))
                    .limit(100)
                    .toList()))
        .isEqualTo(100);
  }

  @Test
  void anOwnerWhoseQueueNeverDrainsStillReadsAFewMessagesASecond() {
    queue("one", 30 * MIB);
    List<Sender> waiting = crowd("one", 20, MIB);

    clock.advance(Duration.ofSeconds(1));

    assertThat(reading(waiting)).isEqualTo(5);
  }

  @Test
  void answersWaitForAsLongAsTheirClientIsReadingEarlierOnes() {
    MemoryReservation queue = MemoryReservation.forAnswers(context, limitsOf("one"), () -> {});
    queue.set(50 * MIB);
    Sender next = new Sender(limitsOf("one"), Direction.ANSWERS, MIB);

    for (int i = 0; i < 10; i++) {
      clock.advance(POLL);
      queue.add(-MIB);
    }
    assertThat(next.permit.isWaiting()).isTrue();

    clock.advance(Duration.ofMillis(300));
    assertThat(next.permit.isWaiting()).isFalse();
  }

  @Test
  void aClientThatPausesGetsOnlySmallStepsOfItsNextAnswersUntilItHasStalled() {
    MemoryReservation.forAnswers(context, limitsOf("one"), () -> {}).set(32 * MIB);
    List<Sender> answers =
        Stream.generate(() -> new Sender(limitsOf("one"), Direction.ANSWERS, 15 * MIB))
            .limit(14)
            .toList();
    Runnable poll =
        () -> {
          clock.advance(POLL);
          for (int chunk = 0; chunk < 300; chunk++) {
            answers.stream().filter(one -> one.held < one.size).forEach(Sender::send);
          }
        };

    Collections.nCopies(19, poll).forEach(Runnable::run);
    assertThat(answers.stream().mapToLong(one -> one.held).sum()).isEqualTo(9L * MIB);

    poll.run();
    assertThat(answers).filteredOn(one -> one.held == one.size).hasSize(1);
  }

  @Test
  void stalledSendersAreShedOnlyIfTheirOwnerIsOutOfRoom() {
    Sender hiccup = sender("polite", MIB);
    clock.advance(Duration.ofMinutes(1));
    List<Sender> crowd = crowd("crowd", 100, MIB);
    crowd.get(1).permit.setSuspended(true);

    clock.advance(Duration.ofMillis(1900));
    assertThat(crowd).noneMatch(sender -> sender.shed);
    crowd.get(2).send();
    clock.advance(POLL);

    assertThat(crowd.subList(0, 4))
        .map(sender -> sender.shed)
        .containsExactly(true, false, false, true);
    assertThat(hiccup.shed).isFalse();
  }

  @Test
  void aMessageThatHasWaitedForAsLongAsACallMayTakeIsShed() {
    MemoryReservation queue = MemoryReservation.forAnswers(context, limitsOf("one"), () -> {});
    Sender next = null;
    for (Duration waited = Duration.ZERO;
        waited.compareTo(Limits.DEFAULTS.call()) <= 0;
        waited = waited.plus(POLL)) {
      queue.set(50 * MIB);
      next = next == null ? new Sender(limitsOf("one"), Direction.ANSWERS, MIB) : next;
      assertThat(next.shed).isEqualTo(waited.equals(Limits.DEFAULTS.call()));
      queue.add(-MIB);
      clock.advance(POLL);
    }
  }

  @Test
  void anyMixOfPromptSendersFinishesWithNoneShedAndNothingLeft() {
    for (int seed = 0; seed < 10; seed++) {
      Random random = new Random(seed);
      int owners = 1 + random.nextInt(3);
      List<Sender> all =
          Stream.generate(
                  () ->
                      sender(
                          "owner " + random.nextInt(owners),
                          1 + random.nextInt(random.nextBoolean() ? MIB : 16 * MIB)))
              .limit(100)
              .toList();
      List<Sender> unfinished = new ArrayList<>(all);

      for (int round = 0; round < 100_000 && !unfinished.isEmpty(); round++) {
        unfinished.removeIf(Sender::send);
        clock.advance(Duration.ofMillis(5));
      }

      assertThat(unfinished).as("seed %d", seed).isEmpty();
      assertThat(all).as("seed %d", seed).noneMatch(sender -> sender.shed);
      assertThat(MemoryReservation.total(vertx)).isZero();
    }
    clock.advance(POLL);
    assertThat(clock.pendingTimers()).isZero();
    assertThat(reading(crowd("one", 100, MIB))).isEqualTo(24);
  }
}
