package dev.transom.impl.transport.flow;

import static java.util.Comparator.comparingLong;

import dev.transom.impl.transport.flow.ReadPermit.Direction;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Vertx;
import io.vertx.core.shareddata.Shareable;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Decides which messages of one direction may be read, so that senders wait before the {@link
 * MemoryLimiter} has to shed anything.
 *
 * <p>It counts what waiting will free: the room granted to unfinished messages, and the messages
 * that are queued for their readers. An owner may take as much as is still free. So one owner gets
 * half, two get a third each, and a newcomer finds room. Owners take turns, and among one owner's
 * messages the smallest step goes first.
 *
 * <p>Two rules end a wait that nothing else would. A sender that has stalled in the middle of a
 * request is shed if its owner is out of room. And a few times a second, one owner that is out of
 * room gets an extra turn: its smallest step, and the rest of its most advanced message. Its
 * unfinished messages may all be waiting for each other, or for calls that never end.
 */
final class ReadLimiter implements Shareable {
  private static final Duration POLL_INTERVAL = Duration.ofMillis(100);

  /** The time between extra turns for an owner whose room is mostly queued, and so may drain. */
  private static final Duration QUEUED_TURN_INTERVAL = Duration.ofMillis(200);

  private static final Duration STALL_TIMEOUT = Duration.ofSeconds(2);

  private static final Comparator<Grant> SMALLEST_STEP_FIRST =
      comparingLong(Grant::step)
          .thenComparingLong(grant -> -grant.bytes)
          .thenComparingLong(grant -> grant.number);

  private static final Comparator<Grant> MOST_ADVANCED_FIRST =
      comparingLong((Grant grant) -> -grant.bytes).thenComparingLong(grant -> grant.number);

  private final Clock clock;
  private final Direction direction;
  private final Map<Object, Owner> owners = new HashMap<>();
  private final Map<MemoryReservation, Queued> queues = new HashMap<>();

  /** The owners with a waiting grant. The one whose turn is next comes first. */
  private final Set<Owner> blocked = new LinkedHashSet<>();

  private long capacity;
  private long total;
  private long lastNumber;
  private boolean polling;

  private static final class Owner {
    final Object key;
    final Set<Grant> reading = new HashSet<>();
    final NavigableSet<Grant> waiting = new TreeSet<>(SMALLEST_STEP_FIRST);
    long bytes;
    long queuedBytes;
    long waitingBytes;
    long lastTurn;

    /** When one of its queues last shrank, or else when it began to wait. */
    long lastDrain;

    /** The message that may be read to its end, whatever room is left. */
    @Nullable Grant unlimited;

    Owner(Object key) {
      this.key = key;
    }
  }

  private record Queued(Owner owner, long bytes) {}

  /** The room of one unfinished message. */
  final class Grant {
    private final ReadPermit permit;
    private final Owner owner;
    private final long number = ++lastNumber;
    private volatile long bytes;
    private volatile boolean waiting;
    private long wanted;
    private long waitingSince;
    private boolean released;

    private Grant(ReadPermit permit, Owner owner) {
      this.permit = permit;
      this.owner = owner;
    }

    private long step() {
      return wanted - bytes;
    }

    boolean isWaiting() {
      return waiting;
    }

    /** Tells whether there is nothing to ask for, with this much read. */
    boolean covers(long held) {
      return waiting || held < bytes;
    }

    void raiseTo(long wanted) {
      raise(this, wanted);
    }

    void release() {
      remove(this);
    }
  }

  private ReadLimiter(Vertx vertx, Direction direction) {
    this.clock = Clock.of(vertx);
    this.direction = direction;
  }

  static ReadLimiter of(Vertx vertx, Direction direction) {
    return vertx
        .sharedData()
        .<String, ReadLimiter>getLocalMap(ReadLimiter.class.getName())
        .computeIfAbsent(direction.name(), key -> new ReadLimiter(vertx, direction));
  }

  synchronized Grant newGrant(ReadPermit permit) {
    Grant grant = new Grant(permit, owner(permit.limits));
    grant.owner.reading.add(grant);
    permit.markProgress();
    return grant;
  }

  /** Takes the new size of a queue. */
  synchronized void onQueueChange(MemoryReservation queue, Limits limits) {
    Queued before = queues.remove(queue);
    Owner owner = before == null ? owner(limits) : before.owner;
    long bytes = queue.countedBytes();
    long change = bytes - (before == null ? 0 : before.bytes);
    if (bytes > 0) {
      queues.put(queue, new Queued(owner, bytes));
    }
    owner.queuedBytes += change;
    count(owner, change);
    if (change < 0) {
      owner.lastDrain = clock.now();
      // A client that is reading needs no more answers than it takes.
      owner.lastTurn =
          direction == Direction.ANSWERS && isMostlyQueued(owner) ? clock.now() : owner.lastTurn;
      admitWhatFits();
    }
  }

  /** Returns how much room an owner's waiting messages have asked for. */
  synchronized long waitingBytes(Object key) {
    Owner owner = owners.get(key);
    return owner == null ? 0 : owner.waitingBytes;
  }

  private Owner owner(Limits limits) {
    // The limits may have been reloaded. One owner gets 3/8 for requests and 1/2 for answers, which
    // together are less than would have it shed.
    capacity = limits.bufferBytes() / 4 * (direction == Direction.REQUESTS ? 3 : 4);
    return owners.computeIfAbsent(limits.owner().get(), Owner::new);
  }

  private void count(Owner owner, long change) {
    total += change;
    owner.bytes += change;
    if (owner.bytes == 0 && owner.reading.isEmpty() && owner.waiting.isEmpty()) {
      owners.remove(owner.key);
    }
  }

  private boolean fits(Grant grant) {
    return grant.owner.bytes + grant.step() <= capacity - total - grant.step();
  }

  private synchronized void raise(Grant grant, long wanted) {
    if (grant.released) {
      return;
    }
    grant.wanted = wanted;
    if (grant == grant.owner.unlimited || (blocked.isEmpty() && fits(grant))) {
      grant(grant);
      return;
    }
    grant.waiting = true;
    grant.waitingSince = clock.now();
    grant.owner.reading.remove(grant);
    grant.owner.waiting.add(grant);
    grant.owner.waitingBytes += grant.step();
    if (blocked.add(grant.owner)) {
      grant.owner.lastTurn = grant.waitingSince;
      grant.owner.lastDrain = grant.waitingSince;
    }
    admitWhatFits();
    if (!polling && !blocked.isEmpty()) {
      polling = true;
      grant.permit.context.runOnContext(v -> clock.runAfter(POLL_INTERVAL, this::poll));
    }
  }

  private void grant(Grant grant) {
    count(grant.owner, grant.step());
    grant.bytes = grant.wanted;
  }

  private synchronized void remove(Grant grant) {
    if (!grant.released) {
      grant.released = true;
      grant.owner.unlimited = grant == grant.owner.unlimited ? null : grant.owner.unlimited;
      stopWaiting(grant);
      grant.owner.reading.remove(grant);
      count(grant.owner, -grant.bytes);
      admitWhatFits();
    }
  }

  private void stopWaiting(Grant grant) {
    if (grant.waiting) {
      grant.owner.waiting.remove(grant);
      grant.owner.waitingBytes -= grant.step();
      if (grant.owner.waiting.isEmpty()) {
        blocked.remove(grant.owner);
      }
      grant.waiting = false;
    }
  }

  private void admitWhatFits() {
    for (Grant next = nextThatFits(); next != null; next = nextThatFits()) {
      admit(next);
    }
  }

  private @Nullable Grant nextThatFits() {
    for (Owner owner : blocked) {
      if (fits(owner.waiting.first())) {
        return owner.waiting.first();
      } else if (owner.bytes == 0) {
        // It waits only for the others, so none of them may take the room that it needs.
        return null;
      }
    }
    return null;
  }

  private void admit(Grant grant) {
    grant.permit.markProgress();
    grant.owner.reading.add(grant);
    stopWaiting(grant);
    grant(grant);
    if (blocked.remove(grant.owner)) {
      blocked.add(grant.owner);
    }
    grant.permit.onAdmitted();
  }

  private void poll() {
    // Outside the lock, since it runs the readers' code.
    overdue().forEach(ReadPermit::shed);
    synchronized (this) {
      blocked.stream().filter(this::isDueATurn).findFirst().ifPresent(this::giveExtraTurn);
      polling = !blocked.isEmpty();
      if (polling) {
        clock.runAfter(POLL_INTERVAL, this::poll);
      }
    }
  }

  /** Returns the stalled senders that are in others' way, and those that have waited too long. */
  private synchronized List<ReadPermit> overdue() {
    long now = clock.now();
    List<ReadPermit> overdue = new ArrayList<>();
    for (Owner owner : owners.values()) {
      boolean outOfRoom = !owner.waiting.isEmpty() || owner.bytes >= capacity - total;
      if (direction == Direction.REQUESTS && outOfRoom && !blocked.isEmpty()) {
        owner.reading.stream()
            .map(grant -> grant.permit)
            .filter(permit -> !permit.isSuspended())
            .filter(permit -> now - permit.lastProgress() >= STALL_TIMEOUT.toNanos())
            .forEach(overdue::add);
      }
      owner.waiting.stream()
          .filter(grant -> now - grant.waitingSince >= grant.permit.limits.call().toNanos())
          .forEach(grant -> overdue.add(grant.permit));
    }
    return overdue;
  }

  private static boolean isMostlyQueued(Owner owner) {
    return owner.queuedBytes > owner.bytes / 2;
  }

  private boolean isDueATurn(Owner owner) {
    long now = clock.now();
    Duration interval = isMostlyQueued(owner) ? QUEUED_TURN_INTERVAL : POLL_INTERVAL;
    return now - owner.lastTurn >= interval.toNanos()
        && (owner.unlimited == null
            || now - owner.unlimited.permit.lastProgress() >= POLL_INTERVAL.toNanos());
  }

  private void giveExtraTurn(Owner owner) {
    Grant smallest = owner.waiting.first();
    Grant mostAdvanced = Collections.min(owner.waiting, MOST_ADVANCED_FIRST);
    owner.lastTurn = clock.now();
    // A client that only pauses will read on, and more whole answers meanwhile would have it shed.
    if (direction == Direction.ANSWERS
        && isMostlyQueued(owner)
        && owner.lastTurn - owner.lastDrain < STALL_TIMEOUT.toNanos()) {
      admit(smallest);
      return;
    }
    owner.unlimited = mostAdvanced;
    admit(mostAdvanced);
    if (smallest != mostAdvanced) {
      admit(smallest);
    }
  }
}
