package dev.transom.bridge.shared;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Server;
import dev.transom.bridge.session.Tenant;
import dev.transom.transports.link.Link;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The servers that pages have published. Each tab that publishes a name has a {@link Hub}, and each
 * session a {@link Follower}, which goes from tab to tab. The lock is taken when tabs and sessions
 * come and go, never for a call.
 *
 * <p>Each principal has names of its own. Where it has not used one, that may stand for what
 * another has published for it.
 */
public final class Publications {
  private final Supplier<Limits> limits;
  private final Consumer<Offer> onChange;
  private final Map<String, Map<String, List<Tab>>> tabsByPrincipal = new HashMap<>();
  private final Set<Tab> inviting = new LinkedHashSet<>();
  private final Map<Place, Set<Follower>> followers = new HashMap<>();
  private @Nullable Mirror mirror;

  /**
   * One page's offer of a server.
   *
   * @param origins the other origins whose pages may use it
   * @param principals the other principals who may, or {@code *} for all
   */
  public record Offer(
      String name, String principal, String origin, List<String> origins, List<String> principals) {
    public boolean invites(String other) {
      return principal.equals(other) || principals.contains(other) || principals.contains("*");
    }
  }

  /** The way to a tab's hub, on this node or another. */
  public interface Door {
    /** Returns a link for a session on any event loop. If the tab has just gone, the link ends. */
    Link connect(Context from, boolean takesTurns);
  }

  /**
   * One tab that publishes an offer.
   *
   * @param since when it came, in milliseconds, by which all nodes put the tabs in one order
   */
  public record Tab(Offer offer, long since, Door hub) {}

  /** Hears of the tabs of this node, under the lock. */
  public interface Mirror {
    void onPublished(Tab tab);

    void onWithdrawn(Tab tab);
  }

  private record Place(String principal, String name) {
    Place(Offer offer) {
      this(offer.principal, offer.name);
    }
  }

  /** Calls {@code onChange} whenever a tab comes or goes, on any thread and under the lock. */
  public Publications(Supplier<Limits> limits, Consumer<Offer> onChange) {
    this.limits = limits;
    this.onChange = onChange;
  }

  public synchronized void setMirror(Mirror mirror) {
    this.mirror = mirror;
  }

  /**
   * Serves an offer over {@code link} until that closes, or throws if another origin has the name.
   */
  public synchronized void publish(Context context, Offer offer, Link link) {
    Tab held = newest(offer.principal, offer.name);
    if (held != null && !held.offer.origin.equals(offer.origin)) {
      throw new Failure(
          Failure.FORBIDDEN, "A page of another origin has published this name. Choose another.");
    }
    Server server = Server.plain(offer.name, (own, tenant) -> Future.succeededFuture(link));
    // Another node's clock may be ahead.
    long since = Math.max(System.currentTimeMillis(), held == null ? 0 : held.since + 1);
    Hub hub =
        new Hub(
            context,
            server,
            limits.get().neverIdle(),
            ended -> withdraw(new Tab(offer, since, ended)));
    Tab tab = new Tab(offer, since, hub);
    if (mirror != null) {
      hub.numberAtRandom();
      mirror.onPublished(tab);
    }
    hub.greet();
    add(tab);
  }

  private synchronized void withdraw(Tab tab) {
    if (mirror != null) {
      mirror.onWithdrawn(tab);
    }
    remove(tab);
  }

  /** Takes a tab that this node or another has accepted. */
  public synchronized void add(Tab tab) {
    Offer offer = tab.offer;
    List<Tab> tabs =
        tabsByPrincipal
            .computeIfAbsent(offer.principal, principal -> new HashMap<>())
            .computeIfAbsent(offer.name, name -> new ArrayList<>(1));
    tabs.add(tab);
    tabs.sort(Comparator.comparingLong(Tab::since).thenComparing(one -> one.offer.origin));
    if (!offer.principals.isEmpty()) {
      inviting.add(tab);
    }
    followers.getOrDefault(new Place(offer), Set.of()).forEach(Follower::wake);
    onChange.accept(offer);
  }

  public synchronized void remove(Tab tab) {
    Map<String, List<Tab>> names = requireNonNull(tabsByPrincipal.get(tab.offer.principal));
    names.computeIfPresent(
        tab.offer.name, (name, tabs) -> tabs.remove(tab) && tabs.isEmpty() ? null : tabs);
    if (names.isEmpty()) {
      tabsByPrincipal.remove(tab.offer.principal);
    }
    inviting.remove(tab);
    onChange.accept(tab.offer);
  }

  /** Returns what each name stands for to a principal, in alphabetical order. */
  public synchronized List<Offer> offers(String principal) {
    Map<String, Offer> byName = new TreeMap<>();
    tabsByPrincipal
        .getOrDefault(principal, Map.of())
        .forEach((name, tabs) -> byName.put(name, newest(tabs).offer));
    invitations(principal).forEach(offer -> byName.putIfAbsent(offer.name, offer));
    return List.copyOf(byName.values());
  }

  /** Returns the offer of a principal's own newest tab, or else the earliest that invites it. */
  public synchronized @Nullable Offer find(String name, String principal) {
    Tab own = newest(principal, name);
    return own != null
        ? own.offer
        : invitations(principal).filter(offer -> offer.name.equals(name)).findFirst().orElse(null);
  }

  private Stream<Offer> invitations(String principal) {
    return inviting.stream()
        .filter(
            tab ->
                tab.offer.invites(principal)
                    && tab.equals(newest(tab.offer.principal, tab.offer.name)))
        .sorted(Comparator.comparingLong(Tab::since))
        .map(Tab::offer);
  }

  private @Nullable Tab newest(String principal, String name) {
    List<Tab> tabs = tabsByPrincipal.getOrDefault(principal, Map.of()).get(name);
    return tabs == null ? null : newest(tabs);
  }

  /** Two nodes may each have given the name to another origin. Then the first has it. */
  private static Tab newest(List<Tab> tabs) {
    int last = tabs.size() - 1;
    while (!tabs.get(last).offer.origin.equals(tabs.get(0).offer.origin)) {
      last--;
    }
    return tabs.get(last);
  }

  /**
   * Returns a connector whose links stay with this offer's principal and origin, whoever has the
   * name later.
   */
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

  synchronized @Nullable Door newest(Offer offer, Predicate<Offer> admits) {
    Tab tab = newest(offer.principal, offer.name);
    return tab != null && tab.offer.origin.equals(offer.origin) && admits.test(tab.offer)
        ? tab.hub
        : null;
  }

  private synchronized Follower follow(Follower follower) {
    followers.computeIfAbsent(new Place(follower.offer), place -> new HashSet<>()).add(follower);
    return follower;
  }

  synchronized void forget(Follower follower) {
    followers.computeIfPresent(
        new Place(follower.offer),
        (place, all) -> all.remove(follower) && all.isEmpty() ? null : all);
  }
}
