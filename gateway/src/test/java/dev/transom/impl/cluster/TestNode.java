package dev.transom.impl.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.publication.PublicationRegistry;
import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.config.Quotas;
import dev.transom.impl.limit.RateLimiter;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.nio.NioIoHandler;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.internal.ContextInternal;
import io.vertx.core.internal.VertxInternal;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/**
 * A node with real replicators and tunnels, and a peer whose packets a test writes. It has no
 * socket, and its event loop is the current thread.
 */
public final class TestNode implements AutoCloseable {
  public static final int ID_BYTES = PacketCipher.ID_BYTES;

  private static final Vertx VERTX = Vertx.vertx(new VertxOptions().setUseDaemonThread(true));
  private static final MasterSecret SECRET = new MasterSecret("shared");
  private static final int SETTLED = 2;
  private static final String SELF = "a".repeat(ID_BYTES);
  private static final String OTHER = "b".repeat(ID_BYTES);

  private final ManualIoEventLoop loop =
      new ManualIoEventLoop(Thread.currentThread(), NioIoHandler.newFactory());
  private final ContextInternal context =
      ((VertxInternal) VERTX).contextBuilder().withEventLoop(loop).build();
  private final ContextInternal previous = context.beginDispatch();
  private final List<Throwable> unhandled = new ArrayList<>();
  private final PublicationRegistry publications =
      new PublicationRegistry(() -> Limits.DEFAULTS, this::onChange);
  private final Timers timers = new Timers();
  private final Set<String> principals = new HashSet<>();
  private final PacketCipher othersCipher = new PacketCipher(SECRET, OTHER, SELF);
  private final Queue<byte[]> sent = new ArrayDeque<>();
  private final ClusterPeer peer;
  private byte[] lastPacket = {};
  private int ownEpoch = 1;
  private int othersEpoch = 1;
  private int tabs;
  private int tunnels;

  /** What the node has of its peer. */
  public record State(boolean synced, int tabs, int tunnels, List<String> names) {}

  /** Keeps the node's timers, so that the wait for a peer's tabs takes no time. */
  private static final class Timers extends Clock {
    final Queue<Runnable> actions = new ArrayDeque<>();

    Timers() {
      super(VERTX);
      installed(VERTX).put("", this);
    }

    @Override
    public long runAt(long time, Runnable action) {
      actions.add(action);
      return 0;
    }

    @Override
    public void cancel(long timer) {}
  }

  public TestNode() {
    context.exceptionHandler(unhandled::add);
    Cluster cluster = new Cluster(true, () -> Limits.DEFAULTS);
    cluster.runOn(context);
    PublicationReplicator replicator =
        new PublicationReplicator(cluster, publications, (offer, change) -> tabs += change);
    cluster.addReplicator(Replicator.Subject.PUBLICATIONS, replicator);
    RateLimitReplicator.share(new RateLimiter(() -> Quotas.DEFAULTS), cluster);
    cluster.addAcceptor(
        TunnelType.TAB, context, (tunnel, head) -> replicator.accept(context, tunnel, head));
    cluster.addAcceptor(TunnelType.SOCKET, context, (tunnel, head) -> keepOpen(tunnel));
    peer = new ClusterPeer(cluster, OTHER, new PacketCipher(SECRET, SELF, OTHER), sent::add);
    reconnect();
  }

  private void onChange(PublicationRegistry.Offer offer) {
    assertThat(offer.origins()).doesNotContainNull();
    principals.add(offer.principal());
  }

  private void keepOpen(ClusterTunnel tunnel) {
    tunnels++;
    new TunnelLink(tunnel)
        .open(
            new Link.Listener() {
              @Override
              public void onMessage(RpcMessage message) {}

              @Override
              public void onDrain() {}

              @Override
              public void onClose(RpcException reason) {
                tunnels--;
              }
            });
  }

  /** Has the peer leave the cluster, and come back after the wait for its tabs. */
  public void reconnect() {
    peer.tick(null);
    while (!timers.actions.isEmpty()) {
      timers.actions.remove().run();
    }
    peer.tick("peer");
    // A new epoch makes the node answer with its own. A test's packet may have used one of these.
    for (int i = 0; i < 2; i++) {
      othersEpoch++;
      send(seal(new byte[0], true));
    }
    send(seal(new byte[0], true));
    sendRecord(SETTLED, 0, new byte[0]);
  }

  public void sendRecord(int kind, long number, byte[] content) {
    ByteBuffer record = ByteBuffer.allocate(1 + Long.BYTES + Integer.BYTES + content.length);
    send(
        seal(
            record.put((byte) kind).putLong(number).putInt(content.length).put(content).array(),
            true));
  }

  /** Returns the peer's next packet. */
  public byte[] seal(byte[] content, boolean withEpochs) {
    ByteBuffer all = ByteBuffer.allocate(2 * Integer.BYTES + content.length);
    if (withEpochs) {
      all.putInt(othersEpoch).putInt(ownEpoch);
    }
    return othersCipher.encrypt(all.put(content).flip());
  }

  /** Delivers a sealed packet. */
  public void send(byte[] packet) {
    lastPacket = packet;
    deliver(packet);
  }

  public void replayLastPacket() {
    deliver(lastPacket);
  }

  /** Delivers any bytes, and reads what the node sends back. */
  public void deliver(byte[] packet) {
    peer.receive(packet);
    int ran;
    do {
      ran = loop.runNow();
    } while (ran > 0);
    while (!sent.isEmpty()) {
      ownEpoch = ByteBuffer.wrap(othersCipher.decrypt(sent.remove()).content()).getInt();
    }
    if (!unhandled.isEmpty()) {
      throw new AssertionError("A task of the event loop has thrown.", unhandled.get(0));
    }
  }

  public State state() {
    List<String> names =
        principals.stream()
            .flatMap(principal -> publications.offers(principal).stream())
            .map(PublicationRegistry.Offer::name)
            .toList();
    return new State(peer.isSynced(), tabs, tunnels, names);
  }

  @Override
  public void close() {
    context.endDispatch(previous);
    var unused = loop.shutdownGracefully(0, 0, TimeUnit.SECONDS);
    while (!loop.isTerminated()) {
      loop.runNow();
    }
  }
}
