package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNull;

import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A {@code subscriptions/listen} at a server that has sessions. It keeps one worker running. Where
 * each worker is a server of its own, a call may cause a change on any, so it hears them all.
 */
final class Listen extends Job {
  private final Ticket ticket;
  private final Map<Worker, List<String>> followed = new HashMap<>();
  private @Nullable Filter granted;

  Listen(Pool pool, Ticket ticket) {
    super(pool, Need.NOTHING, ticket.envelope.capabilities(), ticket.request);
    this.ticket = ticket;
    ticket.attach(this);
  }

  @Override
  boolean readsWelcome() {
    return true;
  }

  @Override
  void start(Worker ready) {
    if (granted != null) {
      return;
    }
    Greeting greeting = requireNonNull(ready.greeting);
    Members offered = greeting.serverCapabilities();
    Filter wanted = Filter.of(ticket.request);
    List<String> lists =
        wanted.lists().stream().filter(Capabilities.changingLists(offered)::contains).toList();
    List<String> uris = offered.object("resources").isTrue("subscribe") ? wanted.uris() : List.of();
    List<Future<Boolean>> answers = follow(ready, uris);
    Future.all(answers)
        .onSuccess(
            all ->
                grant(
                    new Filter(
                        lists,
                        IntStream.range(0, uris.size())
                            .filter(i -> answers.get(i).result())
                            .mapToObj(uris::get)
                            .toList())));
  }

  private void grant(Filter filter) {
    if (!ticket.isOver() && granted == null) {
      granted = filter;
      pool.listens.add(this);
      pool.workers().forEach(this::meet);
      ticket.tell(filter.acknowledge(ticket.request.id()));
    }
  }

  /** Subscribes at another worker of the pool. */
  void meet(Worker other) {
    if (granted != null && hears(other) && other.greeting != null && other.greeting.isDone()) {
      followed.keySet().retainAll(pool.workers());
      follow(other, granted.uris());
    }
  }

  private List<Future<Boolean>> follow(Worker at, List<String> uris) {
    return followed.putIfAbsent(at, uris) != null
        ? List.of()
        : uris.stream().map(requireNonNull(at.greeting)::follow).toList();
  }

  private boolean hears(Worker other) {
    return pool.isOwn() || other == worker;
  }

  void overhear(Worker from, Message change) {
    if (hears(from) && requireNonNull(granted).admits(change)) {
      ticket.tell(Filter.tag(change, ticket.request.id()));
    }
  }

  /** Its worker is about to end for another call's sake. */
  void move() {
    worker = null;
    pool.submit(this);
  }

  @Override
  void hear(Message message) {
    // Nothing names it.
  }

  @Override
  public void setPaused(boolean paused) {
    // It hears what other calls cause, and they cannot wait for it.
  }

  @Override
  public void cancel() {
    stop();
    super.cancel();
  }

  @Override
  void fail(Failure reason) {
    stop();
    ticket.fail(reason);
  }

  private void stop() {
    pool.listens.remove(this);
    followed.forEach((at, uris) -> uris.forEach(requireNonNull(at.greeting)::unfollow));
    followed.clear();
  }
}
