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
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * This node's membership of a cluster. With no {@code gateway.cluster} it never joins, has no
 * peers, and starts nothing. Any thread may call its public methods.
 *
 * <p>A session, connection or call stays on the node where it began, and its id starts with that
 * node's prefix. Any other node that receives the id opens a {@link ClusterTunnel} there.
 */
public final class Cluster {
  /** The system property by which the command says that it exits when the log gets that error. */
  public static final String EXITS_ON_OUT_OF_MEMORY = "dev.transom.exitsOnOutOfMemory";

  private static final Logger LOG = LoggerFactory.getLogger(Cluster.class);
  static final long TICK_INTERVAL_MILLIS = 100;
  private static final int NODE_PREFIX_LENGTH = 8;

  /** How long a leaving node waits for its last frames to be sent. */
  private static final long LINGER_MILLIS = 100;

  private final Supplier<Limits> limits;

  /** Peers by prefix. None is removed, since a new {@link PacketCipher} would repeat nonces. */
  private final Map<String, ClusterPeer> peers = new ConcurrentHashMap<>();

  private final Map<Replicator.Subject, Replicator> replicators = new ConcurrentHashMap<>();
  private final Map<TunnelType, List<Registration>> acceptors = new ConcurrentHashMap<>();
  private final @Nullable String id;
  private volatile @Nullable ClusteredBus bus;
  private volatile @Nullable Context loop;
  private volatile boolean leaving;
  private int nextAcceptor;

  /** Accepts a tunnel from another node, and must open it. */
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

  /** Adds a replicator, before the join. */
  public void addReplicator(Replicator.Subject subject, Replicator replicator) {
    replicators.put(subject, replicator);
  }

  /** Adds an acceptor, before the join. Those of one type take its tunnels in turn. */
  public void addAcceptor(TunnelType type, Context context, Acceptor acceptor) {
    acceptors
        .computeIfAbsent(type, key -> new CopyOnWriteArrayList<>())
        .add(new Registration(context, acceptor));
  }

  /**
   * Joins, and blocks until it has the other members' publications, or has found no member. Throws
   * a {@code ConfigException} if it cannot join.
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
    runOn(joined.context);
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
        addPeer(node, cipher, packet -> joined.send(node, packet));
      }
    }
    peers.values().forEach(peer -> peer.tick(members.get(peer.id)));
  }

  ClusterPeer addPeer(String node, PacketCipher cipher, Consumer<byte[]> sender) {
    ClusterPeer peer = new ClusterPeer(this, node, cipher, sender);
    peers.put(prefixOf(node), peer);
    return peer;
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

  /** Returns the prefix of the ids of this node's sessions, connections and suspended calls. */
  public String nodePrefix() {
    return id == null ? "" : prefixOf(id) + ".";
  }

  /** Returns the peer that owns an id, or null if this node or no live one does. */
  public @Nullable ClusterPeer ownerOf(@Nullable String prefixedId) {
    ClusterPeer peer =
        id == null || prefixedId == null || !prefixedId.startsWith(".", NODE_PREFIX_LENGTH)
            ? null
            : peers.get(prefixOf(prefixedId));
    return peer == null || peer.isGone() ? null : peer;
  }

  /** Returns a random peer that is not leaving, or null. */
  public @Nullable ClusterPeer successor() {
    List<ClusterPeer> staying = peers.values().stream().filter(ClusterPeer::takesNewWork).toList();
    return staying.isEmpty()
        ? null
        : staying.get(ThreadLocalRandom.current().nextInt(staying.size()));
  }

  /** Returns the number of connected nodes, this one included. */
  public int size() {
    return 1 + (int) peers.values().stream().filter(ClusterPeer::isSynced).count();
  }

  /** Names the cluster's event loop. */
  void runOn(Context context) {
    loop = context;
  }

  /** Runs a task on the cluster's event loop. The join must have begun. */
  public void execute(Runnable task) {
    try {
      requireNonNull(loop).runOnContext(v -> task.run());
    } catch (RejectedExecutionException left) {
      // The node has left the cluster, so the task has no purpose.
    }
  }

  /** Sends an update to every peer. Call it on the cluster's event loop. */
  public void broadcast(Replicator.Subject subject, JsonSlice update) {
    peers.values().forEach(peer -> peer.sendUpdate(subject, update));
  }

  /** Sends an update to every peer, from any thread. Before the join there is none. */
  public void broadcastSoon(Replicator.Subject subject, JsonSlice update) {
    if (loop != null) {
      execute(() -> broadcast(subject, update));
    }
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

  boolean replicates(Replicator.Subject subject) {
    return replicators.containsKey(subject);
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

  void onPeerSynced(ClusterPeer peer) {
    replicators.values().forEach(replicator -> replicator.onSynced(peer));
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
