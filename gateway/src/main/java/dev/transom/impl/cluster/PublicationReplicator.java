package dev.transom.impl.cluster;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.bridge.publication.PublishOptions;
import dev.transom.impl.bridge.publication.Publisher;
import dev.transom.impl.bridge.publication.SessionlessChoices;
import dev.transom.impl.bridge.publication.Tab;
import dev.transom.impl.bridge.publication.TabChoice;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.link.LinkPump;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the publications of all nodes alike. It copies the offers, what pages say about their tabs,
 * and the tabs that sessionless clients use. A tab's multiplexer stays with its socket, and a
 * session on another node has a tunnel to it.
 *
 * <p>Its maps belong to the cluster's event loop.
 */
public final class PublicationReplicator implements Replicator, PublicationRegistry.Listener {
  private final Cluster cluster;
  private final PublicationRegistry publications;

  private final ObjIntConsumer<PublicationRegistry.Offer> onCount;
  private final Map<Publisher, String> names = new HashMap<>();
  private final Map<String, Publisher> own = new ConcurrentHashMap<>();
  private final Map<ClusterPeer, Map<String, Publisher>> remote = new HashMap<>();

  /** The peers that take updates about tabs. */
  private final Set<ClusterPeer> followers = new HashSet<>();

  /** The tabs whose changes go out at the next tick, however often a page reports one. */
  private final Set<Publisher> changed = ConcurrentHashMap.newKeySet();

  private long numbers;

  /** Calls {@code onCount} with 1 or -1 when a tab of another node comes or goes. */
  public PublicationReplicator(
      Cluster cluster,
      PublicationRegistry publications,
      ObjIntConsumer<PublicationRegistry.Offer> onCount) {
    this.cluster = cluster;
    this.publications = publications;

    this.onCount = onCount;
  }

  @Override
  public void onPublished(Publisher tab) {
    cluster.execute(
        () -> {
          String name = Long.toString(++numbers);
          names.put(tab, name);
          own.put(name, tab);
          cluster.broadcast(Subject.PUBLICATIONS, describe(name, tab));
        });
  }

  @Override
  public void onTabChanged(Publisher tab) {
    changed.add(tab);
  }

  @Override
  public void onTick() {
    for (Publisher tab : List.copyOf(changed)) {
      changed.remove(tab);
      String name = names.get(tab);
      if (name != null) {
        sendToFollowers(describeTab(name, tab).build());
      }
    }
  }

  @Override
  public void onChosen(SessionlessChoices.Key clients, TabChoice.Version choice) {
    cluster.execute(() -> sendToFollowers(describeChoice(clients, choice)));
  }

  private void sendToFollowers(JsonSlice update) {
    List.copyOf(followers).forEach(peer -> peer.sendUpdate(Subject.PUBLICATIONS, update));
  }

  @Override
  public void onWithdrawn(Publisher tab) {
    cluster.execute(
        () -> {
          String name = requireNonNull(names.remove(tab));
          own.remove(name);
          if (changed.remove(tab)) {
            sendToFollowers(describeTab(name, tab).build());
          }
          cluster.broadcast(Subject.PUBLICATIONS, JsonSlice.object().put("tab", name).build());
        });
  }

  @Override
  public void onUp(ClusterPeer peer) {
    own.forEach((name, tab) -> peer.sendUpdate(Subject.PUBLICATIONS, describe(name, tab)));
  }

  @Override
  public void onSynced(ClusterPeer peer) {
    if (peer.knowsTabs() && followers.add(peer)) {
      // A tab may have changed since the peer was sent its offer.
      own.values().stream().filter(tab -> tab.tab() != null).forEach(changed::add);
      publications
          .sessionlessChoices()
          .all()
          .forEach(
              (key, choice) -> peer.sendUpdate(Subject.PUBLICATIONS, describeChoice(key, choice)));
    }
  }

  private static JsonSlice describeChoice(
      SessionlessChoices.Key clients, TabChoice.Version choice) {
    return JsonSlice.object()
        .put("chosenAt", choice.time())
        .put("id", choice.tabId())
        .put("name", clients.name())
        .put("principal", clients.principal())
        .put("origin", clients.origin())
        .build();
  }

  private static ShallowObject describeTab(String name, Publisher publisher) {
    ShallowObject update = ShallowObject.none().put("tab", name);
    Tab tab = publisher.tab();
    return tab == null
        ? update
        : update
            .put("page", tab.toJson())
            .put("focusedAt", JsonSlice.number(publisher.focusedAt()));
  }

  private static JsonSlice describe(String name, Publisher tab) {
    PublicationRegistry.Offer offer = tab.offer();
    return describeTab(name, tab)
        .put("since", JsonSlice.number(tab.since()))
        .put("unchecked", tab.validates() ? null : JsonSlice.TRUE)
        .put("name", offer.name())
        .put("principal", offer.principal())
        .put("origin", offer.origin())
        .put("origins", offer.origins().stream().map(JsonSlice::quote).toList())
        .put("principals", offer.principals().stream().map(JsonSlice::quote).toList())
        .build();
  }

  private static PublicationRegistry.Offer offerOf(ShallowObject update) {
    return new PublicationRegistry.Offer(
        requireNonNull(update.string("name")),
        requireNonNull(update.string("principal")),
        requireNonNull(update.string("origin")),
        texts(update.elements("origins")),
        texts(update.elements("principals")));
  }

  private static List<String> texts(List<JsonSlice> elements) {
    return elements.stream().map(element -> requireNonNull(element.string())).toList();
  }

  @Override
  public void onUpdate(ClusterPeer peer, JsonSlice text) {
    ShallowObject update = ShallowObject.of(text);
    if (update.has("chosenAt")) {
      publications.setChoice(
          new SessionlessChoices.Key(
              requireNonNull(update.string("name")),
              requireNonNull(update.string("principal")),
              update.string("origin")),
          new TabChoice.Version(update.string("id"), number(update, "chosenAt")));
      return;
    }
    String name = requireNonNull(update.string("tab"));
    JsonSlice described = update.get("page");
    Tab page = described == null ? null : Tab.read(described);
    Map<String, Publisher> tabs = remote.computeIfAbsent(peer, key -> new HashMap<>());
    if (update.has("since")) {
      Publisher tab = publisherOf(peer, name, update, page);
      if (tabs.putIfAbsent(name, tab) != null) {
        throw new IllegalStateException("The tab " + name + " is known already.");
      }
      onCount.accept(tab.offer(), 1);
      publications.add(tab);
    } else if (page != null) {
      publications.update(requireNonNull(tabs.get(name)), page, number(update, "focusedAt"));
    } else {
      drop(requireNonNull(tabs.remove(name)));
    }
  }

  private static long number(ShallowObject update, String name) {
    return Long.parseLong(String.valueOf(update.get(name)));
  }

  /** A tab that is replaced is told so by its own node. */
  private static Publisher publisherOf(
      ClusterPeer peer, String name, ShallowObject update, @Nullable Tab page) {
    return new Publisher(
        offerOf(update),
        number(update, "since"),
        (context, owner, takesTurns) -> {
          JsonSlice request =
              JsonSlice.object().put("tab", name).put("inTurns", takesTurns).build();
          return new TunnelLink(peer.open(context, TunnelType.TAB, request));
        },
        new PublishOptions(page, !update.isTrue("unchecked"), () -> {}),
        page == null ? 0 : number(update, "focusedAt"));
  }

  @Override
  public void onDown(ClusterPeer peer) {
    followers.remove(peer);
    requireNonNullElse(remote.remove(peer), Map.<String, Publisher>of())
        .values()
        .forEach(this::drop);
  }

  private void drop(Publisher tab) {
    publications.remove(requireNonNull(Vertx.currentContext()), tab);
    onCount.accept(tab.offer(), -1);
  }

  /** Connects a session of another node to a tab of this one. On the tunnel's event loop. */
  public void accept(Context context, ClusterTunnel tunnel, ShallowObject request) {
    Publisher tab = own.get(requireNonNullElse(request.string("tab"), ""));
    Link session = new TunnelLink(tunnel);
    if (tab == null) {
      session.close(
          new RpcException(
              RpcException.BAD_GATEWAY, "The page that published this server has just gone."));
    } else {
      LinkPump.join(
          session, tab.connector().connect(context, Limits.SHARED, request.isTrue("inTurns")));
    }
  }
}
