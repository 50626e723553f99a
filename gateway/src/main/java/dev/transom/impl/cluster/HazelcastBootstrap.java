package dev.transom.impl.cluster;

import com.hazelcast.config.AdvancedNetworkConfig;
import com.hazelcast.config.Config;
import com.hazelcast.config.JavaSerializationFilterConfig;
import com.hazelcast.config.JoinConfig;
import com.hazelcast.config.MultiMapConfig;
import com.hazelcast.config.ServerSocketEndpointConfig;
import com.hazelcast.core.Hazelcast;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.core.OutOfMemoryHandler;
import dev.transom.impl.config.ClusterConfig;
import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.transport.log.JvmErrors;
import java.net.InetAddress;
import java.util.HexFormat;
import java.util.Map;

/** Starts Hazelcast, which tracks the membership. It connects only to the listed members. */
final class HazelcastBootstrap {
  /** The member attribute in which Vert.x looks for a node's id. */
  static final String NODE_ID_ATTRIBUTE = "__vertx.nodeId";

  /** Copies the event bus's few entries to every node, so any number of nodes may die at once. */
  private static final int BACKUP_COUNT = 6;

  private static final Map<String, String> PROPERTIES =
      Map.ofEntries(
          Map.entry("phone.home.enabled", "false"),
          Map.entry("socket.bind.any", "false"),
          Map.entry("shutdownhook.enabled", "false"),
          Map.entry("logging.type", "slf4j"),
          Map.entry("health.monitoring.level", "OFF"),
          // A death is noticed, and a partition is healed, within seconds and not minutes.
          Map.entry("heartbeat.interval.seconds", "1"),
          Map.entry("max.no.heartbeat.seconds", "8"),
          Map.entry("mastership.claim.timeout.seconds", "10"),
          Map.entry("merge.first.run.delay.seconds", "5"),
          Map.entry("merge.next.run.delay.seconds", "5"),
          Map.entry("wait.seconds.before.join", "0"),
          Map.entry("graceful.shutdown.max.wait", "2"),
          // It holds two entries for each node, and carries no call.
          Map.entry("partition.count", "7"),
          Map.entry("operation.thread.count", "2"),
          Map.entry("operation.generic.thread.count", "2"),
          Map.entry("operation.response.thread.count", "1"),
          Map.entry("io.thread.count", "1"),
          Map.entry("event.thread.count", "1"));

  private HazelcastBootstrap() {}

  /** Joins the members that answer, or starts a cluster of its own. Blocks. */
  static HazelcastInstance join(
      ClusterConfig cluster, InetAddress host, MasterSecret secret, String id) {
    Config config = new Config();
    PROPERTIES.forEach((name, value) -> config.setProperty("hazelcast." + name, value));
    // Members must agree on the name, so a gateway with another secret stays apart.
    config.setClusterName(
        "transom-" + HexFormat.of().formatHex(secret.keyFor("cluster name").getEncoded()));
    config.getMemberAttributeConfig().setAttribute(NODE_ID_ATTRIBUTE, id);
    config.getMetricsConfig().setEnabled(false);
    config.getSerializationConfig().setJavaSerializationFilterConfig(ownClassesOnly());
    config.getMapConfig("__vertx.nodeInfo").setBackupCount(BACKUP_COUNT);
    config
        .getMultiMapConfig("__vertx.subs")
        .setBackupCount(BACKUP_COUNT)
        .setValueCollectionType(MultiMapConfig.ValueCollectionType.SET);
    bind(config.getAdvancedNetworkConfig(), cluster, host.getHostAddress());
    // The handler is the whole JVM's, so a program that embeds Transom keeps its own.
    if (Boolean.getBoolean(Cluster.EXITS_ON_OUT_OF_MEMORY)) {
      Hazelcast.setOutOfMemoryHandler(new OutOfMemoryLogger());
    }
    return Hazelcast.newHazelcastInstance(config);
  }

  /** Replaces Hazelcast's handler, which would leave the cluster and let the process run on. */
  private static final class OutOfMemoryLogger extends OutOfMemoryHandler {
    @Override
    public void onOutOfMemory(OutOfMemoryError error, HazelcastInstance[] instances) {
      JvmErrors.logIfError(error);
    }
  }

  private static JavaSerializationFilterConfig ownClassesOnly() {
    JavaSerializationFilterConfig filter = new JavaSerializationFilterConfig();
    filter.getWhitelist().addPrefixes("com.hazelcast.");
    return filter;
  }

  /** Binds the member endpoint. With no other endpoint, Hazelcast accepts no clients. */
  private static void bind(AdvancedNetworkConfig network, ClusterConfig cluster, String address) {
    ServerSocketEndpointConfig endpoint =
        new ServerSocketEndpointConfig().setPort(cluster.port()).setPortAutoIncrement(false);
    endpoint.getInterfaces().setEnabled(true).addInterface(address);
    endpoint.setSocketConnectTimeoutSeconds(2);
    JoinConfig join = network.setEnabled(true).setMemberEndpointConfig(endpoint).getJoin();
    join.getMulticastConfig().setEnabled(false);
    join.getAutoDetectionConfig().setEnabled(false);
    join.getTcpIpConfig()
        .setEnabled(true)
        .setConnectionTimeoutSeconds(1)
        .setMembers(cluster.members());
  }
}
