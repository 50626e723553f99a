package dev.transom.impl.credential;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.LinkedClusters;
import dev.transom.impl.cluster.Replicator;
import dev.transom.impl.store.TestStore;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Two nodes that never poll, so that only the cluster can tell them of a change. */
class CredentialReplicatorTest extends StoreFixture {
  private LinkedClusters nodes;

  @Override
  TestStore.Kind kind() {
    return TestStore.Kind.POSTGRES;
  }

  @BeforeEach
  void createNodes() {
    configureCluster();
    nodes = new LinkedClusters(vertx);
  }

  private CredentialStore startOn(Cluster cluster) {
    CredentialStore node = start();
    node.shareWith(cluster);
    return node;
  }

  @Test
  void aChangeReachesTheOtherNodeAtOnce() throws Exception {
    CredentialStore one = startOn(nodes.first);
    CredentialStore two = startOn(nodes.second);
    BlockingQueue<String> heard = listen(two);
    assertThat(typedKey(two, "ann", mail)).isNull();
    nodes.connect();
    until(nodes::areConnected);

    type(one, "ann", mail, "k");
    assertThat(heard.take()).isEqualTo("ann/mail");
    assertThat(typedKey(two, "ann", mail)).isEqualTo("k");

    one.revoke("ann", null).await();
    assertThat(heard.take()).isEqualTo("ann/mail");
    assertThat(typedKey(two, "ann", mail)).isNull();
  }

  @Test
  void aNodeCatchesUpWhenItIsInContactAgain() throws InterruptedException {
    CredentialStore one = startOn(nodes.first);
    CredentialStore two = startOn(nodes.second);
    BlockingQueue<String> heard = listen(two);
    assertThat(typedKey(two, "ann", mail)).isNull();
    type(one, "ann", mail, "k");

    nodes.connect();

    assertThat(heard.take()).isEqualTo("ann/mail");
    assertThat(typedKey(two, "ann", mail)).isEqualTo("k");
  }

  @Test
  void aNodeThatKnowsNoCredentialsIsNotToldOfThem() throws Exception {
    CredentialStore one = startOn(nodes.first);
    CompletableFuture<JsonSlice> later = new CompletableFuture<>();
    nodes.second.addReplicator(Replicator.Subject.RATES, (peer, update) -> later.complete(update));
    nodes.connect();
    until(nodes::areConnected);

    type(one, "ann", mail, "k");
    nodes.first.broadcastSoon(Replicator.Subject.RATES, JsonSlice.TRUE);

    assertThat(later.get()).isEqualTo(JsonSlice.TRUE);
    assertThat(nodes.areConnected()).isTrue();
  }
}
