package dev.transom.impl.cluster;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.config.ClusterConfig;
import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * This node among the others. With no {@code gateway.cluster} it never joins, has no peers, and
 * starts nothing. Its public methods are for any thread.
 *
 * <p>What has state lives on the node where it began, and its id begins with that node's mark. Any
 * other node that meets the id opens a {@link ClusterTunnel} there.
 */
public final class Cluster {
  private static final Logger LOG = LoggerFactory.getLogger(Cluster.class);
  static final long TICK_INTERVAL_MILLIS = 100;
  private static final int NODE_PREFIX_LENGTH = 8;

  /** For the last frames to leave. */
  private static final long LINGER_MILLIS = 100;

  private final Supplier<Limits> limits;

  /**
   * By their marks. One that has left is kept, since its {@link PacketCipher} must never begin
   * anew.
   */
  private final Map<String, ClusterPeer> peers = new ConcurrentHashMap<>();

  private final Map<Replicator.Subject, Replicator> replicators = new ConcurrentHashMap<>();
  private final Map<TunnelType, List<Registration>> acceptors = new ConcurrentHashMap<>();
  private final @Nullable String id;
  private volatile @Nullable ClusteredBus bus;
  private volatile boolean leaving;
  private int nextAcceptor;

  /** Takes a tunnel that another node has opened, and must open it. */
  public interface Acceptor {
    void accept(ClusterTunnel tunnel, ShallowObject request);
  }

  private record Registration(Context context, Acceptor acceptor) {}

  public Cluster(boolean enabled, Supplier<Limits> limits) {
    this.id = enabled ? UUID.randomUUID().toString() : null;
    this.limits = limits;
  }

  public boolean isEnabled() {
    return id != null;
  }

  /** Before the join. */
  public void addReplicator(Replicator.Subject subject, Replicator replicator) {
    replicators.put(subject, replicator);
  }

  /** Before the join. The event loops that offer one service take its tunnels in turn. */
  public void addAcceptor(TunnelType type, Context context, Acceptor acceptor) {
    acceptors
        .computeIfAbsent(type, key -> new CopyOnWriteArrayList<>())
        .add(new Registration(context, acceptor));
  }

  /**
   * Blocks until it has heard what the other members have published, or has found none. Throws a
   * {@link ConfigException} if it cannot join.
   */
  public void join(Vertx vertx, ClusterConfig config, MasterSecret secret) {
    ClusteredBus joined = ClusteredBus.join(vertx, config, secret, requireNonNull(id));
    Promise<Void> synced = Promise.promise();
    Handler<Long> tick =
        timer -> {
          pollMembers(joined, secret);
          replicators.values().forEach(Replicator::onTick);
          if (peers.values().stream().noneMatch(ClusterPeer::isAwaited)) {
            synced.tryComplete();
          }
        };
    bus = joined;
    joined.listen(packet -> receive(joined, secret, packet));
    execute(() -> joined.context.owner().setPeriodic(0, TICK_INTERVAL_MILLIS, tick));
    synced.future().await();
    if (size() == 1) {
      LOG.info(
          "No other node of gateway.cluster.members has answered yet. One that runs must have the"
              + " same gateway.secret.");
    }
  }

  private void pollMembers(ClusteredBus joined, MasterSecret secret) {
    Map<String, String> members = joined.members();
    for (String node : members.keySet()) {
      if (!node.equals(id) && !peers.containsKey(prefixOf(node))) {
        PacketCipher cipher = new PacketCipher(secret, requireNonNull(id), node);
        peers.put(
            prefixOf(node),
            new ClusterPeer(this, node, cipher, packet -> joined.send(node, packet)));
      }
    }
    peers.values().forEach(peer -> peer.tick(members.get(peer.id)));
  }

  private void receive(ClusteredBus joined, MasterSecret secret, byte[] packet) {
    String prefix = prefixOf(PacketCipher.sender(packet));
    if (!peers.containsKey(prefix)) {
      pollMembers(joined, secret);
    }
    ClusterPeer peer = peers.get(prefix);
    if (peer != null) {
      peer.receive(packet);
    }
  }

  private static String prefixOf(String text) {
    return text.substring(0, Math.min(NODE_PREFIX_LENGTH, text.length()));
  }

  /** Returns what the ids of this node's sessions, connections and interrupted calls begin with. */
  public String nodePrefix() {
    return id == null ? "" : prefixOf(id) + ".";
  }

  /**
   * Returns the other node that an id is of, or null if it is of this one or of none that lives.
   */
  public @Nullable ClusterPeer ownerOf(@Nullable String prefixedId) {
    ClusterPeer peer =
        id == null || prefixedId == null || !prefixedId.startsWith(".", NODE_PREFIX_LENGTH)
            ? null
            : peers.get(prefixOf(prefixedId));
    return peer == null || peer.isGone() ? null : peer;
  }

  /** Returns any other node that is going to stay, or null. */
  public @Nullable ClusterPeer successor() {
    List<ClusterPeer> staying = peers.values().stream().filter(ClusterPeer::takesNewWork).toList();
    return staying.isEmpty()
        ? null
        : staying.get(ThreadLocalRandom.current().nextInt(staying.size()));
  }

  /** Returns the number of nodes in contact, this one included. */
  public int size() {
    return 1 + (int) peers.values().stream().filter(ClusterPeer::isSynced).count();
  }

  /** Runs a task on the cluster's event loop. Not before the join has begun. */
  public void execute(Runnable task) {
    try {
      requireNonNull(bus).context.runOnContext(v -> task.run());
    } catch (RejectedExecutionException left) {
      // Nobody is there to be told.
    }
  }

  /** On the cluster's event loop. */
  public void broadcast(Replicator.Subject subject, JsonSlice update) {
    peers.values().forEach(peer -> peer.sendUpdate(subject, update));
  }

  /** Asks the others to send no new work here. */
  public void beginLeaving() {
    leaving = true;
    execute(() -> peers.values().forEach(ClusterPeer::sendLeaving));
  }

  public boolean isLeaving() {
    return leaving;
  }

  public Future<?> leave() {
    ClusteredBus joined = bus;
    if (joined == null) {
      return Future.succeededFuture();
    }
    beginLeaving();
    Promise<Void> left = Promise.promise();
    Vertx vertx = joined.context.owner();
    vertx.setTimer(LINGER_MILLIS, timer -> joined.leave().onComplete(done -> left.complete()));
    return left.future();
  }

  Limits limits() {
    return limits.get();
  }

  Replicator replicator(long subject) {
    return requireNonNull(replicators.get(Replicator.SUBJECTS.get((int) subject)));
  }

  void onPeerUp(ClusterPeer peer) {
    replicators.values().forEach(replicator -> replicator.onUp(peer));
    if (leaving) {
      peer.sendLeaving();
    }
  }

  void onPeerDown(ClusterPeer peer) {
    replicators.values().forEach(replicator -> replicator.onDown(peer));
  }

  ClusterTunnel accept(ClusterPeer peer, long number, JsonSlice text) {
    ShallowObject request = ShallowObject.of(text);
    List<Registration> all =
        requireNonNull(
            acceptors.get(TunnelType.valueOf(requireNonNull(request.string("service")))));
    Registration registration = all.get(Math.floorMod(nextAcceptor++, all.size()));
    ClusterTunnel tunnel = new ClusterTunnel(registration.context, limits(), peer, number);
    registration.context.runOnContext(v -> registration.acceptor.accept(tunnel, request));
    return tunnel;
  }
}
