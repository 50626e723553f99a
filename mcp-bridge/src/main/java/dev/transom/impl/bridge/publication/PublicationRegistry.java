package dev.transom.impl.bridge.publication;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.multiplex.SessionMultiplexer;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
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
 * The servers that pages have published. Each tab that publishes a name has a {@link
 * SessionMultiplexer}, and each session a {@link FailoverLink}, which goes from tab to tab. The
 * lock is taken when tabs and sessions come and go, never for a call.
 *
 * <p>Each principal has names of its own. Where it has not used one, that may stand for what
 * another has published for it.
 */
public final class PublicationRegistry {
  private final Supplier<Limits> limits;
  private final Consumer<Offer> onChange;
  private final Map<String, Map<String, List<Publisher>>> tabsByPrincipal = new HashMap<>();
  private final Set<Publisher> inviting = new LinkedHashSet<>();
  private final Map<Place, Set<FailoverLink>> followers = new HashMap<>();
  private @Nullable Listener mirror;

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
  public interface Connector {
    /** Returns a link for a session on any event loop. If the tab has just gone, the link ends. */
    Link connect(Context from, boolean takesTurns);
  }

  /**
   * One tab that publishes an offer.
   *
   * @param since when it came, in milliseconds, by which all nodes put the tabs in one order
   */
  public record Publisher(Offer offer, long since, Connector connector) {}

  /** Hears of the tabs of this node, under the lock. */
  public interface Listener {
    void onPublished(Publisher tab);

    void onWithdrawn(Publisher tab);
  }

  private record Place(String principal, String name) {
    Place(Offer offer) {
      this(offer.principal, offer.name);
    }
  }

  /** Calls {@code onChange} whenever a tab comes or goes, on any thread and under the lock. */
  public PublicationRegistry(Supplier<Limits> limits, Consumer<Offer> onChange) {
    this.limits = limits;
    this.onChange = onChange;
  }

  public synchronized void setListener(Listener mirror) {
    this.mirror = mirror;
  }

  /**
   * Serves an offer over {@code link} until that closes, or throws if another origin has the name.
   */
  public synchronized void publish(Context context, Offer offer, Link link) {
    Publisher held = newest(offer.principal, offer.name);
    if (held != null && !held.offer.origin.equals(offer.origin)) {
      throw new RpcException(
          RpcException.FORBIDDEN,
          "A page of another origin has published this name. Choose another.");
    }
    Upstream server = Upstream.plain(offer.name, (own, tenant) -> Future.succeededFuture(link));
    // Another node's clock may be ahead.
    long since = Math.max(System.currentTimeMillis(), held == null ? 0 : held.since + 1);
    SessionMultiplexer hub =
        new SessionMultiplexer(
            context, server, limits.get(), ended -> withdraw(new Publisher(offer, since, ended)));
    Publisher tab = new Publisher(offer, since, hub);
    if (mirror != null) {
      hub.numberAtRandom();
      mirror.onPublished(tab);
    }
    hub.initialize();
    add(tab);
  }

  private synchronized void withdraw(Publisher tab) {
    if (mirror != null) {
      mirror.onWithdrawn(tab);
    }
    remove(tab);
  }

  /** Takes a tab that this node or another has accepted. */
  public synchronized void add(Publisher tab) {
    Offer offer = tab.offer;
    List<Publisher> tabs =
        tabsByPrincipal
            .computeIfAbsent(offer.principal, principal -> new HashMap<>())
            .computeIfAbsent(offer.name, name -> new ArrayList<>(1));
    tabs.add(tab);
    tabs.sort(Comparator.comparingLong(Publisher::since).thenComparing(one -> one.offer.origin));
    if (!offer.principals.isEmpty()) {
      inviting.add(tab);
    }
    followers.getOrDefault(new Place(offer), Set.of()).forEach(FailoverLink::wake);
    onChange.accept(offer);
  }

  public synchronized void remove(Publisher tab) {
    Map<String, List<Publisher>> names = requireNonNull(tabsByPrincipal.get(tab.offer.principal));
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
    Publisher own = newest(principal, name);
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
        .sorted(Comparator.comparingLong(Publisher::since))
        .map(Publisher::offer);
  }

  private @Nullable Publisher newest(String principal, String name) {
    List<Publisher> tabs = tabsByPrincipal.getOrDefault(principal, Map.of()).get(name);
    return tabs == null ? null : newest(tabs);
  }

  /** Two nodes may each have given the name to another origin. Then the first has it. */
  private static Publisher newest(List<Publisher> tabs) {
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
  public Upstream.Connector connector(Offer offer, Predicate<Offer> admits) {
    return connector(offer, admits, false);
  }

  private Upstream.Connector connector(Offer offer, Predicate<Offer> admits, boolean takesTurns) {
    return new Upstream.Connector() {
      @Override
      public Future<Link> connect(Context context, Evictable tenant) {
        return Future.succeededFuture(
            follow(new FailoverLink(context, offer, admits, PublicationRegistry.this, takesTurns)));
      }

      @Override
      public Upstream.Connector exclusive() {
        return connector(offer, admits, true);
      }
    };
  }

  synchronized @Nullable Connector newest(Offer offer, Predicate<Offer> admits) {
    Publisher tab = newest(offer.principal, offer.name);
    return tab != null && tab.offer.origin.equals(offer.origin) && admits.test(tab.offer)
        ? tab.connector
        : null;
  }

  private synchronized FailoverLink follow(FailoverLink follower) {
    followers.computeIfAbsent(new Place(follower.offer), place -> new HashSet<>()).add(follower);
    return follower;
  }

  synchronized void forget(FailoverLink follower) {
    followers.computeIfPresent(
        new Place(follower.offer),
        (place, all) -> all.remove(follower) && all.isEmpty() ? null : all);
  }
}
