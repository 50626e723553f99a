package dev.transom.impl.credential;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.store.TestStore;
import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Instant;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import org.junit.jupiter.api.Test;

/** What holds for credentials in the SQLite file alone. */
class CredentialFileTest extends StoreFixture {
  /** What version 1 of the format stored. Every later version must open it. */
  private static final String SEALED =
      "1.BwcHBwcHBwcHBwcH9tGcwX3d2M53uD4BiuIDr9Td6LcFH2Y2ZQAJn6g_JucgePDgjaTbudEwdeTHAx7x-R_uV_ABVOsDrTVeALYMztwrzM732nG4FEP6mPwmQIXfR5JDZfJYFqq3wzFOgCE7ofsEMoO4P6QUr7DQTlQDydh6Rzn0_s9_4USAAUziozw-w_7bqTwWE7x_YNp9nGSI1ePq5HGeDcq6qNeVGSjJt-K5CPJMwODK8WtZsPEFqf2B4rAZ9GHIhzTlCP9MbrxRsF7vPy8AXs7m5LhWpUwFLWEjpboiX6FvUlVSKu8NrD4aOrSIhx_UVTGeZgrCxDXgvX_HvD1hzmkq2wtY-79cbyLFTSo0wyhhKToKRUTG4J04b6FyEnfg9k9l9x7p1sZfqeqPOCT59_prNXpAWL1VubPMRZFTguXlii1A76rfyLJKoJ7cDjpABKk7a4ELmfXHyNWZzC6W1ewTT2InpJsjEBiTBv_kLv_ZkOSGu8RNu42DE_0ENpKi1V-9mjiY3lwAvTGSA3NwTTk7tG_SDuRKTCRPrDpMaOcwcSG0q3g2qFdHEGkOUqaacN_O";

  @Override
  TestStore.Kind kind() {
    return TestStore.Kind.SQLITE;
  }

  @Test
  void aRowOfFormat1Opens() throws SQLException {
    store.open().prepare();
    store.run("INSERT INTO credentials VALUES ('ann', 'mail', '%s', 5, '', 0)".formatted(SEALED));

    assertThat(start().find("ann", mail).await())
        .isEqualTo(
            new Credential(
                Map.of("key", "né"),
                tokens(1),
                Set.of("http://localhost:3000"),
                Set.of("admin"),
                true,
                Instant.ofEpochMilli(5)));
  }

  @Test
  void withNoFileAllAnswersAreEmptyAndNoneCreatesIt() {
    CredentialStore gateway = start();

    assertThat(gateway.find("ann", mail).succeeded()).isTrue();
    assertThat(gateway.revokedAt("ann", "mail").succeeded()).isTrue();
    assertThat(gateway.reload("ann", mail).await()).isNull();
    assertThat(gateway.refresh("ann", mail, "t", old -> Future.failedFuture("no")).await())
        .isNull();
    assertThat(gateway.update("ann", mail, old -> old.withRefused(true)).await().refused())
        .isFalse();
    assertThat(gateway.forget("ann", "mail").await()).isFalse();
    assertThat(gateway.list(null).await()).isEmpty();
    assertThat(gateway.registrations().find("issuer").await()).isNull();
    assertThat(gateway.registrations().remove("issuer").await()).isFalse();

    assertThat(home).isEmptyDirectory();
  }

  @Test
  void whatIsReplacedOrForgottenLeavesTheFile() throws IOException, SQLException {
    CredentialStore gateway = start();
    type(gateway, "ann", mail, "long enough for pages of its own".repeat(500));
    String replaced = store.column("SELECT sealed FROM credentials").get(0);
    type(gateway, "ann", mail, "short");
    String forgotten = store.column("SELECT sealed FROM credentials").get(0);
    assertThat(Files.readString(store.file(), ISO_8859_1)).contains(forgotten);

    gateway.forget("ann", "mail").await();

    assertThat(Files.readString(store.file(), ISO_8859_1))
        .doesNotContain(forgotten.substring(40, 80), replaced.substring(10_000, 10_020));
    assertThat(home.toFile().list()).containsExactly("store.db");
  }

  @Test
  void deletingTheFileEndsTheCredentialsOfARunningGateway() throws Exception {
    CredentialStore gateway = start(POLLING);
    type(gateway, "ann", mail, "k");
    BlockingQueue<String> heard = listen(gateway);

    Files.delete(store.file());

    assertThat(heard.take()).isEqualTo("ann/mail");
    assertThat(typedKey(gateway, "ann", mail)).isNull();
    type(gateway, "ann", mail, "again");
    assertThat(typedKey(start(), "ann", mail)).isEqualTo("again");
  }

  @Test
  void aRestoredBackupTakesEffectInARunningGateway() throws Exception {
    CredentialStore gateway = start(POLLING);
    type(gateway, "ann", mail, "old");
    Path backup = home.resolve("backup.db");
    store.run("VACUUM INTO '%s'".formatted(backup));
    type(gateway, "ann", mail, "new");
    BlockingQueue<String> heard = listen(gateway);

    Files.move(backup, store.file(), ATOMIC_MOVE);

    assertThat(heard.take()).isEqualTo("ann/mail");
    assertThat(typedKey(gateway, "ann", mail)).isEqualTo("old");
  }

  @Test
  void aFullStoreTakesNoNewRowAndListsOnlyAPart() throws SQLException {
    CredentialStore gateway = start();
    type(gateway, "ann", mail, "k");
    store.fill("credentials", CredentialTable.MAX_ROWS - 1, "'p' || i, 's', 'x', 1, '', 0");

    assertThatThrownBy(() -> type(gateway, "bob", mail, "k")).hasMessageContaining("store is full");

    assertThat(type(gateway, "ann", mail, "next").inputs()).containsEntry("key", "next");
    assertThat(gateway.list(null).await()).hasSize(CredentialTable.MAX_LISTED);
  }

  @Test
  void aClusterWithNoDatabaseHasNoCredentialsAndNamesTheKey() {
    type(start(), "ann", mail, "from before the cluster");
    configureCluster();
    CredentialStore node = start();

    assertThat(node.isWritable()).isFalse();
    assertThat(node.find("ann", mail).succeeded()).isTrue();
    assertThat(node.reload("ann", mail).await()).isNull();
    assertThat(node.revokedAt("ann", "mail").await()).isNull();
    assertThat(node.list(null).await()).isEmpty();
    assertThat(node.forget("ann", "mail").await()).isFalse();
    assertThat(node.registrations().find("issuer").await()).isNull();
    assertThatThrownBy(node::requireWritable).hasMessageContaining("gateway.database");
    assertThatThrownBy(() -> type(node, "ann", mail, "k")).hasMessageContaining("gateway.database");
    assertThatThrownBy(node.revoke("ann", null)::await).hasMessageContaining("gateway.database");
    assertThatThrownBy(node.registrations().putIfAbsent("issuer", JsonObject.of())::await)
        .hasMessageContaining("gateway.database");
  }
}
