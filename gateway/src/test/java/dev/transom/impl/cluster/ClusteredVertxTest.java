package dev.transom.impl.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.hazelcast.core.HazelcastInstance;
import dev.transom.Transom;
import dev.transom.impl.config.ClusterConfig;
import dev.transom.impl.config.MasterSecret;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.eventbus.DeliveryOptions;
import io.vertx.core.eventbus.EventBusOptions;
import io.vertx.core.eventbus.Message;
import io.vertx.core.json.JsonObject;
import io.vertx.spi.cluster.hazelcast.HazelcastClusterManager;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Transom on one node of a program's own clustered Vert.x. */
class ClusteredVertxTest {
  private static final String HOST = "127.0.0.1";
  private static final JsonObject LIST =
      JsonObject.of("jsonrpc", "2.0", "id", 1, "method", "tools/list");

  private final MasterSecret secret = new MasterSecret(UUID.randomUUID().toString());
  private final List<HazelcastInstance> members = new ArrayList<>();
  private final List<Vertx> nodes = new ArrayList<>();

  @AfterEach
  void leave() {
    Future.join(nodes.stream().map(Vertx::close).toList()).await();
    members.forEach(member -> member.getLifecycleService().terminate());
  }

  private Vertx join() throws Exception {
    int port;
    try (var free = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = free.getLocalPort();
    }
    int first =
        members.isEmpty()
            ? port
            : members.get(0).getCluster().getLocalMember().getAddress().getPort();
    ClusterConfig config = new ClusterConfig(HOST, port, 0, List.of(HOST + ":" + first), null);
    HazelcastInstance member =
        HazelcastBootstrap.join(
            config, InetAddress.getLoopbackAddress(), secret, UUID.randomUUID().toString());
    members.add(member);
    Vertx node =
        Vertx.builder()
            .with(new VertxOptions().setEventBusOptions(new EventBusOptions().setHost(HOST)))
            .withClusterManager(new HazelcastClusterManager(member))
            .buildClustered()
            .await();
    nodes.add(node);
    return node;
  }

  private static Future<String> call(Vertx from, String server) {
    DeliveryOptions options = new DeliveryOptions().addHeader("progressAddress", "progress");
    return from.eventBus()
        .request("mcp." + server, LIST, options)
        .map(reply -> reply.body().toString());
  }

  @Test
  void theAddressesAreLocalUnlessTheProgramAsks() throws Exception {
    Vertx here = join();
    Vertx there = join();
    BlockingQueue<Message<Object>> progress = new LinkedBlockingQueue<>();
    BlockingQueue<Message<Object>> requests = new LinkedBlockingQueue<>();
    there.eventBus().consumer("progress", progress::add).completion().await();
    there.eventBus().consumer("far.tools", requests::add).completion().await();
    Transom.builder().vertx(here).listen(false).mount("local", "far.tools").start();
    Transom.builder()
        .vertx(here)
        .listen(false)
        .clusterWide(true)
        .mount("wide", "far.tools")
        .start();

    assertThatThrownBy(() -> call(there, "local").await()).hasMessageContaining("No handlers");
    assertThat(call(here, "local").await()).contains("has no consumer");

    Future<String> wide = call(there, "wide");
    Message<Object> request = requests.take();
    there.eventBus().send(request.headers().get("progressAddress"), JsonObject.of("progress", 1));
    assertThat(progress.take().body().toString()).contains("\"progress\":1");
    request.reply(JsonObject.of("from", "there"));
    assertThat(wide.await()).contains("\"result\":{\"from\":\"there\"}");
  }
}
