package dev.transom.gateway.servers;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.shared.Publications;
import dev.transom.gateway.cluster.Cluster;
import dev.transom.gateway.cluster.Peer;
import dev.transom.gateway.cluster.Service;
import dev.transom.gateway.cluster.Topic;
import dev.transom.gateway.cluster.Tunnel;
import dev.transom.gateway.cluster.TunnelLink;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.Splice;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.ObjIntConsumer;
import java.util.function.Supplier;

/**
 * Keeps the publications of all nodes alike. Only the offers are copied. A tab's hub stays with its
 * socket, and a session on another node has a tunnel to it.
 *
 * <p>Its maps belong to the cluster's event loop.
 */
final class FarTabs implements Topic, Publications.Mirror {
  private final Cluster cluster;
  private final Publications publications;
  private final Supplier<Limits> limits;
  private final ObjIntConsumer<Publications.Offer> onCount;
  private final Map<Publications.Tab, String> names = new HashMap<>();
  private final Map<String, Publications.Tab> own = new ConcurrentHashMap<>();
  private final Map<Peer, Map<String, Publications.Tab>> far = new HashMap<>();
  private long numbers;

  /** Calls {@code onCount} with 1 or -1 when a tab of another node comes or goes. */
  FarTabs(
      Cluster cluster,
      Publications publications,
      Supplier<Limits> limits,
      ObjIntConsumer<Publications.Offer> onCount) {
    this.cluster = cluster;
    this.publications = publications;
    this.limits = limits;
    this.onCount = onCount;
  }

  @Override
  public void onPublished(Publications.Tab tab) {
    cluster.execute(
        () -> {
          String name = Long.toString(++numbers);
          names.put(tab, name);
          own.put(name, tab);
          cluster.tellAll(Subject.PUBLICATIONS, describe(name, tab));
        });
  }

  @Override
  public void onWithdrawn(Publications.Tab tab) {
    cluster.execute(
        () -> {
          String name = requireNonNull(names.remove(tab));
          own.remove(name);
          cluster.tellAll(Subject.PUBLICATIONS, JsonText.object().put("tab", name).build());
        });
  }

  @Override
  public void onUp(Peer peer) {
    own.forEach((name, tab) -> peer.tell(Subject.PUBLICATIONS, describe(name, tab)));
  }

  private static JsonText describe(String name, Publications.Tab tab) {
    Publications.Offer offer = tab.offer();
    return Members.none()
        .put("tab", name)
        .put("since", JsonText.number(tab.since()))
        .put("name", offer.name())
        .put("principal", offer.principal())
        .put("origin", offer.origin())
        .put("origins", offer.origins().stream().map(JsonText::quote).toList())
        .put("principals", offer.principals().stream().map(JsonText::quote).toList())
        .build();
  }

  private static Publications.Offer offerOf(Members note) {
    return new Publications.Offer(
        requireNonNull(note.string("name")),
        requireNonNull(note.string("principal")),
        requireNonNull(note.string("origin")),
        note.elements("origins").stream().map(JsonText::string).toList(),
        note.elements("principals").stream().map(JsonText::string).toList());
  }

  @Override
  public void onNote(Peer peer, JsonText text) {
    Members note = Members.of(text);
    String name = requireNonNull(note.string("tab"));
    Map<String, Publications.Tab> tabs = far.computeIfAbsent(peer, key -> new HashMap<>());
    if (!note.has("since")) {
      drop(requireNonNull(tabs.remove(name)));
      return;
    }
    Publications.Tab tab =
        new Publications.Tab(
            offerOf(note),
            Long.parseLong(String.valueOf(note.get("since"))),
            (context, takesTurns) -> {
              JsonText request =
                  JsonText.object().put("tab", name).put("inTurns", takesTurns).build();
              return new TunnelLink(peer.open(context, Service.TAB, request), limits.get());
            });
    tabs.put(name, tab);
    onCount.accept(tab.offer(), 1);
    publications.add(tab);
  }

  @Override
  public void onDown(Peer peer) {
    requireNonNullElse(far.remove(peer), Map.<String, Publications.Tab>of())
        .values()
        .forEach(this::drop);
  }

  private void drop(Publications.Tab tab) {
    publications.remove(tab);
    onCount.accept(tab.offer(), -1);
  }

  /** Gives a session of another node its place at a tab of this one. On the tunnel's event loop. */
  void accept(Context context, Tunnel tunnel, Members request) {
    Publications.Tab tab = own.get(requireNonNull(request.string("tab")));
    Link session = new TunnelLink(tunnel, limits.get());
    if (tab == null) {
      session.close(
          new Failure(Failure.BAD_GATEWAY, "The page that published this server has just gone."));
    } else {
      Splice.join(session, tab.hub().connect(context, request.isTrue("inTurns")));
    }
  }
}
