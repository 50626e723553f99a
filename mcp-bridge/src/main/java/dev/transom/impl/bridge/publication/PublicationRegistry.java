package dev.transom.impl.bridge.publication;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.multiplex.MultiplexerConnector;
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
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The servers that pages have published. Each publisher (a tab) has a {@link SessionMultiplexer},
 * and each session a {@link FailoverLink}, which moves between publishers. The lock is taken when
 * publishers and sessions come and go, and briefly to find a server by its name.
 *
 * <p>Each principal has names of its own. A name that it has not used may stand for a server that
 * another principal has published and invited it to.
 */
public final class PublicationRegistry {
  private final Supplier<Limits> limits;
  private final Consumer<Offer> onChange;
  private final Map<String, Map<String, List<Publisher>>> byPrincipal = new HashMap<>();

  /** The publishers that invite other principals, by name. */
  private final Map<String, List<Publisher>> inviting = new HashMap<>();

  /** How many publishers each name has, among all principals. */
  private final Map<String, Integer> counts = new HashMap<>();

  private final Map<Key, Set<FailoverLink>> links = new HashMap<>();
  private @Nullable Listener listener;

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

  /**
   * One tab that publishes an offer.
   *
   * @param since when it came, in milliseconds, by which all nodes put the tabs in one order
   */
  public record Publisher(Offer offer, long since, MultiplexerConnector connector) {}

  /** Is told, under the lock, when a publisher on this node comes or goes. */
  public interface Listener {
    void onPublished(Publisher publisher);

    void onWithdrawn(Publisher publisher);
  }

  private record Key(String principal, String name) {
    Key(Offer offer) {
      this(offer.principal, offer.name);
    }
  }

  /**
   * Calls {@code onChange} with the offer of each tab that comes or goes, and with another offer
   * that it hides or uncovers. That is on any thread, and under the lock.
   */
  public PublicationRegistry(Supplier<Limits> limits, Consumer<Offer> onChange) {
    this.limits = limits;
    this.onChange = onChange;
  }

  public synchronized void setListener(Listener listener) {
    this.listener = listener;
  }

  /** Serves an offer until {@code link} closes. Throws if another origin has the name. */
  public synchronized void publish(Context context, Offer offer, Link link) {
    Publisher current = newest(offer.principal, offer.name);
    if (current != null && !current.offer.origin.equals(offer.origin)) {
      throw RpcException.forbidden(
          "A page of another origin has published this name. Choose another.");
    }
    Upstream server = Upstream.plain(offer.name, (own, evictable) -> Future.succeededFuture(link));
    // Another node's clock may be ahead.
    long since = Math.max(System.currentTimeMillis(), current == null ? 0 : current.since + 1);
    SessionMultiplexer multiplexer =
        new SessionMultiplexer(
            context, server, limits.get(), ended -> withdraw(new Publisher(offer, since, ended)));
    Publisher publisher = new Publisher(offer, since, multiplexer);
    if (listener != null) {
      multiplexer.randomizeIds();
      listener.onPublished(publisher);
    }
    multiplexer.initialize();
    add(publisher);
  }

  private synchronized void withdraw(Publisher publisher) {
    if (listener != null) {
      listener.onWithdrawn(publisher);
    }
    remove(publisher);
  }

  /** Adds a publisher that this node or another has accepted. */
  public synchronized void add(Publisher publisher) {
    Offer offer = publisher.offer;
    Publisher hidden = newest(offer.principal, offer.name);
    counts.merge(offer.name, 1, Integer::sum);
    List<Publisher> publishers =
        byPrincipal
            .computeIfAbsent(offer.principal, principal -> new HashMap<>())
            .computeIfAbsent(offer.name, name -> new ArrayList<>(1));
    publishers.add(publisher);
    publishers.sort(
        Comparator.comparingLong(Publisher::since).thenComparing(other -> other.offer.origin));
    if (!offer.principals.isEmpty()) {
      inviting.computeIfAbsent(offer.name, name -> new ArrayList<>(1)).add(publisher);
    }
    links.getOrDefault(new Key(offer), Set.of()).forEach(FailoverLink::onPublisherAdded);
    announce(offer, hidden);
  }

  private void announce(Offer offer, @Nullable Publisher other) {
    onChange.accept(offer);
    if (other != null && !other.offer.equals(offer)) {
      onChange.accept(other.offer);
    }
  }

  public synchronized void remove(Publisher publisher) {
    Map<String, List<Publisher>> names = requireNonNull(byPrincipal.get(publisher.offer.principal));
    names.computeIfPresent(
        publisher.offer.name,
        (name, publishers) ->
            publishers.remove(publisher) && publishers.isEmpty() ? null : publishers);
    if (names.isEmpty()) {
      byPrincipal.remove(publisher.offer.principal);
    }
    inviting.computeIfPresent(
        publisher.offer.name,
        (name, publishers) ->
            publishers.remove(publisher) && publishers.isEmpty() ? null : publishers);
    counts.computeIfPresent(publisher.offer.name, (name, count) -> count == 1 ? null : count - 1);
    announce(publisher.offer, newest(publisher.offer.principal, publisher.offer.name));
  }

  /** Tells whether any principal has published a name. */
  public synchronized boolean hasName(String name) {
    return counts.containsKey(name);
  }

  /** Returns what each name stands for to a principal, in alphabetical order. */
  public synchronized List<Offer> offers(String principal) {
    Map<String, Offer> byName = new TreeMap<>();
    byPrincipal
        .getOrDefault(principal, Map.of())
        .forEach((name, publishers) -> byName.put(name, newest(publishers).offer));
    inviting
        .keySet()
        .forEach(name -> byName.computeIfAbsent(name, absent -> invitation(name, principal)));
    return List.copyOf(byName.values());
  }

  /** Returns the offer of a principal's own newest tab, or else the earliest that invites it. */
  public synchronized @Nullable Offer find(String name, String principal) {
    Publisher own = newest(principal, name);
    return own != null ? own.offer : invitation(name, principal);
  }

  private @Nullable Offer invitation(String name, String principal) {
    return inviting.getOrDefault(name, List.of()).stream()
        .filter(
            publisher ->
                publisher.offer.invites(principal)
                    && publisher.equals(newest(publisher.offer.principal, publisher.offer.name)))
        .min(Comparator.comparingLong(Publisher::since))
        .map(Publisher::offer)
        .orElse(null);
  }

  private @Nullable Publisher newest(String principal, String name) {
    List<Publisher> publishers = byPrincipal.getOrDefault(principal, Map.of()).get(name);
    return publishers == null ? null : newest(publishers);
  }

  /** Returns the newest of the first origin: two nodes may have given the name to two origins. */
  private static Publisher newest(List<Publisher> publishers) {
    int last = publishers.size() - 1;
    while (!publishers.get(last).offer.origin.equals(publishers.get(0).offer.origin)) {
      last--;
    }
    return publishers.get(last);
  }

  /**
   * Returns a connector whose links stay with this offer's principal and origin, whoever has the
   * name later.
   */
  public Upstream.Connector connector(
      Offer offer, Predicate<Offer> admits, Supplier<Object> owner) {
    return connector(offer, admits, owner, false);
  }

  private Upstream.Connector connector(
      Offer offer, Predicate<Offer> admits, Supplier<Object> owner, boolean exclusive) {
    return new Upstream.Connector() {
      @Override
      public Future<Link> connect(Context context, Evictable evictable) {
        return Future.succeededFuture(
            addLink(
                new FailoverLink(
                    context, offer, admits, PublicationRegistry.this, owner, exclusive)));
      }

      @Override
      public Upstream.Connector exclusive() {
        return connector(offer, admits, owner, true);
      }
    };
  }

  /**
   * Returns the newest tab of an offer's principal and origin, if {@code admits} takes its offer.
   */
  public synchronized @Nullable MultiplexerConnector newest(Offer offer, Predicate<Offer> admits) {
    Publisher publisher = newest(offer.principal, offer.name);
    return publisher != null
            && publisher.offer.origin.equals(offer.origin)
            && admits.test(publisher.offer)
        ? publisher.connector
        : null;
  }

  private synchronized FailoverLink addLink(FailoverLink link) {
    links.computeIfAbsent(new Key(link.offer), key -> new HashSet<>()).add(link);
    return link;
  }

  synchronized void removeLink(FailoverLink link) {
    links.computeIfPresent(
        new Key(link.offer), (key, all) -> all.remove(link) && all.isEmpty() ? null : all);
  }
}
