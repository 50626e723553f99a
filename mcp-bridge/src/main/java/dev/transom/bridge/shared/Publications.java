package dev.transom.bridge.shared;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Tenant;
import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The servers that pages have published. Each tab that publishes a name has a {@link Hub}, and each
 * session a {@link Follower}, which goes from tab to tab. The lock is taken when tabs and sessions
 * come and go, never for a call.
 */
public final class Publications {

  private final Limits limits;
  private final Map<String, Deque<Tab>> tabsByName = new TreeMap<>();
  private final Set<Consumer<String>> watchers = new HashSet<>();
  private final Map<String, Set<Follower>> followersByName = new HashMap<>();

  /**
   * One page's offer of a server.
   *
   * @param guests the other origins whose pages may use it
   */
  public record Offer(String name, String origin, List<String> guests) {}

  private record Tab(Offer offer, Hub hub) {}

  public Publications(Limits limits) {
    this.limits = limits;
  }

  /**
   * Serves an offer over {@code link} until that closes, or throws if another origin has the name.
   */
  public synchronized void publish(Context context, Offer offer, Link link) {
    Offer held = find(offer.name);
    if (held != null && !held.origin.equals(offer.origin)) {
      throw new Failure(
          Failure.FORBIDDEN, "A page of another origin has published this name. Choose another.");
    }
    Server server = Server.plain(offer.name, (own, tenant) -> Future.succeededFuture(link));
    Hub hub = new Hub(context, server, limits.neverIdle(), ended -> withdraw(offer.name, ended));
    tabsByName.computeIfAbsent(offer.name, name -> new ArrayDeque<>()).add(new Tab(offer, hub));
    hub.greet();
    followersByName.getOrDefault(offer.name, Set.of()).forEach(Follower::wake);
    watchers.forEach(watcher -> watcher.accept(offer.name));
  }

  private synchronized void withdraw(String name, Hub hub) {
    Deque<Tab> tabs = requireNonNull(tabsByName.get(name));
    tabs.removeIf(tab -> tab.hub == hub);
    if (tabs.isEmpty()) {
      tabsByName.remove(name);
    }
    watchers.forEach(watcher -> watcher.accept(name));
  }

  /** Returns the names in alphabetical order. */
  public synchronized List<String> names() {
    return List.copyOf(tabsByName.keySet());
  }

  /**
   * Gives {@code watcher} the name whenever a tab comes or goes, on any thread and under the lock.
   * Returns what stops that.
   */
  public synchronized Runnable watch(Consumer<String> watcher) {
    watchers.add(watcher);
    return () -> unwatch(watcher);
  }

  private synchronized void unwatch(Consumer<String> watcher) {
    watchers.remove(watcher);
  }

  /** Returns the offer of the newest tab that has this name. */
  public synchronized @Nullable Offer find(String name) {
    Deque<Tab> tabs = tabsByName.get(name);
    return tabs == null ? null : tabs.getLast().offer;
  }

  /** Returns a connector whose links stay with this offer's origin, whoever has the name later. */
  public Server.Connector connector(Offer offer, Predicate<Offer> admits) {
    return connector(offer, admits, false);
  }

  private Server.Connector connector(Offer offer, Predicate<Offer> admits, boolean takesTurns) {
    return new Server.Connector() {
      @Override
      public Future<Link> connect(Context context, Tenant tenant) {
        return Future.succeededFuture(
            follow(new Follower(context, offer, admits, Publications.this, takesTurns)));
      }

      @Override
      public Server.Connector inTurns() {
        return connector(offer, admits, true);
      }
    };
  }

  synchronized @Nullable Hub newest(Offer offer, Predicate<Offer> admits) {
    Deque<Tab> tabs = tabsByName.get(offer.name);
    Tab tab = tabs == null ? null : tabs.getLast();
    return tab != null && tab.offer.origin.equals(offer.origin) && admits.test(tab.offer)
        ? tab.hub
        : null;
  }

  private synchronized Follower follow(Follower follower) {
    followersByName.computeIfAbsent(follower.offer.name, name -> new HashSet<>()).add(follower);
    return follower;
  }

  synchronized void forget(Follower follower) {
    followersByName.computeIfPresent(
        follower.offer.name, (name, all) -> all.remove(follower) && all.isEmpty() ? null : all);
  }
}
