package dev.transom.impl.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.transport.json.JsonSlice;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.SQLException;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SqliteBackendTest {
  private static final PageToolsTable.Key ANNS =
      new PageToolsTable.Key("board", "http://localhost:1", "ann");
  private static final JsonSlice TOOLS = JsonSlice.of("[{\"name\":\"größe 😀\",\"max\":1.10}]");

  @TempDir Path home;
  private TestStore store;

  @BeforeEach
  void createStore() throws IOException, SQLException {
    store = new TestStore(TestStore.Kind.SQLITE, home);
  }

  @Test
  void aStoreOfVersion1OpensWhole() throws SQLException {
    store.run(
        "CREATE TABLE schema_version (version INTEGER NOT NULL)",
        "INSERT INTO schema_version VALUES (1)",
        "CREATE TABLE page_tools (server TEXT NOT NULL, origin TEXT NOT NULL, principal TEXT NOT"
            + " NULL, invited TEXT NOT NULL, tools TEXT NOT NULL, saved_at BIGINT NOT NULL, PRIMARY"
            + " KEY (server, origin, principal))",
        "INSERT INTO page_tools VALUES ('board', 'http://localhost:1', 'ann', '[\"bob\"]', '%s', 1)"
            .formatted(TOOLS));
    PageToolsTable table = new PageToolsTable(store.open());

    assertThat(table.tools(ANNS, "ann").join()).contains(TOOLS);
    assertThat(table.tools(ANNS, "bob").join()).contains(TOOLS);
    assertThat(table.tools(ANNS, "eve").join()).isEmpty();
    assertThat(table.publisherFor(new PageToolsTable.Key("board", ANNS.origin(), "bob")).join())
        .contains("ann");
    assertThat(store.column("SELECT version FROM schema_version")).containsExactly("1", "2");
    assertThat(store.column("SELECT count(*) FROM credentials")).containsExactly("0");
  }

  @Test
  void aNewerStoreIsRefusedAndLeftAsItIs() throws SQLException, IOException {
    store.open().prepare();
    store.run("INSERT INTO schema_version VALUES (99)");
    byte[] before = Files.readAllBytes(store.file());

    assertThatThrownBy(store.open()::prepare).hasMessageContaining("a newer Transom");

    assertThat(store.file()).hasBinaryContent(before);
  }

  @Test
  void aDamagedStoreIsNamedAndLeftAsItIs() throws IOException {
    String text = "This is no database. ".repeat(100);
    Files.writeString(store.file(), text);
    Database database = store.open();

    assertThatThrownBy(database::prepare)
        .hasMessageStartingWith(store.file() + ": the store is damaged. Restore it");
    assertThatThrownBy(database.call(() -> database.write(none -> true))::await)
        .hasMessageStartingWith("The gateway's store is damaged.")
        .hasMessageNotContaining(home.toString());

    assertThat(store.file()).hasContent(text);
  }

  @Test
  void aWriteThatDoesNotFitSaysSoAndIsUndoneWhole() throws SQLException {
    Database database = store.open();
    String insert = "INSERT INTO client_registrations VALUES (?, ?, 0)";
    Database.Work<Integer> tooMuch =
        transaction -> {
          transaction.update(insert, "small", "x");
          transaction.number("PRAGMA max_page_count = 1");
          return transaction.update(insert, "large", "x".repeat(100_000));
        };
    database.prepare();

    assertThatThrownBy(database.call(() -> database.write(tooMuch))::await)
        .hasMessageStartingWith("The gateway's store is full.");

    assertThat(store.column("SELECT id FROM client_registrations")).isEmpty();
  }

  @Test
  void aHomeThatIsAFileIsNamed() throws IOException {
    Path file = Files.writeString(home.resolve("file"), "");

    assertThatThrownBy(Database.inFolder(() -> file)::prepare)
        .hasMessageContainingAll(file.toString(), "Set TRANSOM_HOME");
  }

  @Test
  void aNewHomeMayHaveAnyNameAndOnlyItsOwnerReadsTheStore() throws IOException {
    Path odd = home.resolve("my files/100% ?a=b#c");
    PageToolsTable table = new PageToolsTable(Database.inFolder(() -> odd));

    table.save(ANNS, List.of(), TOOLS);

    assertThat(table.tools(ANNS, "ann").join()).contains(TOOLS);
    assertThat(odd.resolve("store.db")).isNotEmptyFile();
    assertThat(Files.getPosixFilePermissions(odd.resolve("store.db")))
        .isEqualTo(PosixFilePermissions.fromString("rw-------"));
  }
}
