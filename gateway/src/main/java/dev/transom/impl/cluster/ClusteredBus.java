package dev.transom.impl.cluster;

import com.hazelcast.cluster.Member;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.core.HazelcastInstanceNotActiveException;
import dev.transom.impl.config.ClusterConfig;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.MasterSecret;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.EventBusOptions;
import io.vertx.spi.cluster.hazelcast.HazelcastClusterManager;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Carries packets over Vert.x's clustered event bus, where each node has one address. It has its
 * own Vert.x with one event loop, so the gateway's loops are the same with a cluster and without.
 */
final class ClusteredBus {
  private static final Logger LOG = LoggerFactory.getLogger(ClusteredBus.class);
  private static final String ADDRESS_PREFIX = "transom.node.";
  private static final int CONNECT_TIMEOUT_MILLIS = 3000;

  /** The cluster's event loop. */
  final Context context;

  private final HazelcastInstance hazelcast;
  private final Vertx vertx;

  private final String id;

  private ClusteredBus(HazelcastInstance hazelcast, Vertx vertx, String id) {
    this.hazelcast = hazelcast;
    this.vertx = vertx;
    this.context = vertx.getOrCreateContext();
    this.id = id;
    vertx.exceptionHandler(
        cause -> {
          if (!isFailedSend(cause)) {
            LOG.error("The cluster's event loop has met an exception.", cause);
          }
        });
  }

  /**
   * Recognizes what Vert.x 5.2 throws for each packet that it cannot write, as when a node has just
   * died. That is no fault: a {@link PeerConnection} expects packets to be lost.
   */
  static boolean isFailedSend(Throwable cause) {
    StackTraceElement[] trace = cause.getStackTrace();
    return trace.length > 1
        && trace[0].getClassName().equals(Promise.class.getName())
        && trace[0].getMethodName().equals("fail")
        && trace[1].getClassName().startsWith("io.vertx.");
  }

  /** Joins the cluster, or throws a {@link ConfigException}. Blocks. */
  static ClusteredBus join(
      Vertx gatewayVertx, ClusterConfig config, MasterSecret secret, String id) {
    InetAddress host = checkAddress(config);
    VertxOptions options =
        new VertxOptions()
            .setEventLoopPoolSize(1)
            .setEventBusOptions(options(gatewayVertx, config, host));
    HazelcastInstance hazelcast = HazelcastBootstrap.join(config, host, secret, id);
    Vertx vertx = null;
    try {
      vertx =
          Vertx.builder()
              .with(options)
              .withClusterManager(new HazelcastClusterManager(hazelcast))
              .buildClustered()
              .await();
      return new ClusteredBus(hazelcast, vertx, id);
    } finally {
      if (vertx == null) {
        hazelcast.shutdown();
      }
    }
  }

  /** Returns this node's address, after trying its ports: the libraries' own errors are unclear. */
  private static InetAddress checkAddress(ClusterConfig config) {
    InetAddress host;
    try {
      host = InetAddress.getByName(config.host());
      new ServerSocket(0, 1, host).close();
    } catch (IOException e) {
      host = null;
    }
    if (host == null || host.isAnyLocalAddress()) {
      throw new ConfigException(
          "gateway.cluster.host: write the one address of this machine at which the other nodes"
              + " reach it.");
    }
    checkFree(host, config.port(), "port");
    checkFree(host, config.busPort(), "busPort");
    return host;
  }

  private static void checkFree(InetAddress host, int port, String key) {
    try {
      new ServerSocket(port, 1, host).close();
    } catch (IOException e) {
      throw new ConfigException(
          "gateway.cluster.%s: port %d is taken or not allowed. Each node on a machine needs its own."
              .formatted(key, port));
    }
  }

  private static EventBusOptions options(
      Vertx gatewayVertx, ClusterConfig config, InetAddress host) {
    EventBusOptions options =
        new EventBusOptions()
            .setHost(host.getHostAddress())
            .setPort(config.busPort())
            .setConnectTimeout(CONNECT_TIMEOUT_MILLIS)
            // A connection that a partition has left behind must make way for a new one.
            .setClusterPingInterval(CONNECT_TIMEOUT_MILLIS)
            .setClusterPingReplyInterval(2 * PeerConnection.SILENCE_TIMEOUT.toMillis());
    ClusterConfig.MutualTls tls = config.tls();
    return tls == null ? options : tls.secure(gatewayVertx, options);
  }

  /** Returns the address of each member, this node included, by its id. */
  Map<String, String> members() {
    Map<String, String> members = new HashMap<>();
    try {
      for (Member member : hazelcast.getCluster().getMembers()) {
        String node = member.getAttribute(HazelcastBootstrap.NODE_ID_ATTRIBUTE);
        if (node != null) {
          members.put(node, member.getAddress().getHost() + ":" + member.getAddress().getPort());
        }
      }
    } catch (HazelcastInstanceNotActiveException left) {
      // A node that has left has no members.
    }
    return members;
  }

  /** Delivers this node's packets to the receiver, on the cluster's event loop. Blocks. */
  void listen(Consumer<byte[]> receiver) {
    Promise<Void> registered = Promise.promise();
    context.runOnContext(
        v ->
            vertx
                .eventBus()
                .consumer(
                    ADDRESS_PREFIX + id,
                    message -> {
                      if (message.body() instanceof byte[] packet) {
                        receiver.accept(packet);
                      }
                    })
                .completion()
                .onComplete(registered));
    registered.future().await();
  }

  /** Sends a packet. Packets arrive in order, but some may be lost. */
  void send(String node, byte[] packet) {
    vertx.eventBus().send(ADDRESS_PREFIX + node, packet);
  }

  Future<?> leave() {
    return vertx
        .close()
        .eventually(
            () ->
                Future.fromCompletionStage(
                    CompletableFuture.runAsync(
                        hazelcast::shutdown, task -> new Thread(task, "transom-leave").start())));
  }
}
