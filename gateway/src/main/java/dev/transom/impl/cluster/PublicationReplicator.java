package dev.transom.impl.cluster;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.link.LinkPump;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ObjIntConsumer;

/**
 * Keeps the publications of all nodes alike. Only the offers are copied. A tab's multiplexer stays
 * with its socket, and a session on another node has a tunnel to it.
 *
 * <p>Its maps belong to the cluster's event loop.
 */
public final class PublicationReplicator implements Replicator, PublicationRegistry.Listener {
  private final Cluster cluster;
  private final PublicationRegistry publications;

  private final ObjIntConsumer<PublicationRegistry.Offer> onCount;
  private final Map<PublicationRegistry.Publisher, String> names = new HashMap<>();
  private final Map<String, PublicationRegistry.Publisher> own = new ConcurrentHashMap<>();
  private final Map<ClusterPeer, Map<String, PublicationRegistry.Publisher>> remote =
      new HashMap<>();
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
  public void onPublished(PublicationRegistry.Publisher tab) {
    cluster.execute(
        () -> {
          String name = Long.toString(++numbers);
          names.put(tab, name);
          own.put(name, tab);
          cluster.broadcast(Subject.PUBLICATIONS, describe(name, tab));
        });
  }

  @Override
  public void onWithdrawn(PublicationRegistry.Publisher tab) {
    cluster.execute(
        () -> {
          String name = requireNonNull(names.remove(tab));
          own.remove(name);
          cluster.broadcast(Subject.PUBLICATIONS, JsonSlice.object().put("tab", name).build());
        });
  }

  @Override
  public void onUp(ClusterPeer peer) {
    own.forEach((name, tab) -> peer.sendUpdate(Subject.PUBLICATIONS, describe(name, tab)));
  }

  private static JsonSlice describe(String name, PublicationRegistry.Publisher tab) {
    PublicationRegistry.Offer offer = tab.offer();
    return ShallowObject.none()
        .put("tab", name)
        .put("since", JsonSlice.number(tab.since()))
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
    String name = requireNonNull(update.string("tab"));
    Map<String, PublicationRegistry.Publisher> tabs =
        remote.computeIfAbsent(peer, key -> new HashMap<>());
    if (!update.has("since")) {
      drop(requireNonNull(tabs.remove(name)));
      return;
    }
    PublicationRegistry.Publisher tab =
        new PublicationRegistry.Publisher(
            offerOf(update),
            Long.parseLong(String.valueOf(update.get("since"))),
            (context, owner, takesTurns) -> {
              JsonSlice request =
                  JsonSlice.object().put("tab", name).put("inTurns", takesTurns).build();
              return new TunnelLink(peer.open(context, TunnelType.TAB, request));
            });
    if (tabs.putIfAbsent(name, tab) != null) {
      throw new IllegalStateException("The tab " + name + " is known already.");
    }
    onCount.accept(tab.offer(), 1);
    publications.add(tab);
  }

  @Override
  public void onDown(ClusterPeer peer) {
    requireNonNullElse(remote.remove(peer), Map.<String, PublicationRegistry.Publisher>of())
        .values()
        .forEach(this::drop);
  }

  private void drop(PublicationRegistry.Publisher tab) {
    publications.remove(tab);
    onCount.accept(tab.offer(), -1);
  }

  /** Connects a session of another node to a tab of this one. On the tunnel's event loop. */
  public void accept(Context context, ClusterTunnel tunnel, ShallowObject request) {
    PublicationRegistry.Publisher tab = own.get(requireNonNullElse(request.string("tab"), ""));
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
