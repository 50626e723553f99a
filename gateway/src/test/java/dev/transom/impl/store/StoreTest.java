package dev.transom.impl.store;

import static dev.transom.testing.Messages.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.transport.json.JsonSlice;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StoreTest {
  private static final PageToolsTable.Key ANNS =
      new PageToolsTable.Key("board", "http://localhost:1", "ann");
  private static final JsonSlice TOOLS = JsonSlice.of("[{\"name\":\"größe 😀\",\"max\":1.10}]");

  @TempDir Path home;

  private void run(String... statements) throws SQLException {
    try (Connection file = DriverManager.getConnection("jdbc:sqlite:" + home.resolve("store.db"));
        Statement statement = file.createStatement()) {
      for (String sql : statements) {
        statement.execute(sql);
      }
    }
  }

  private static PageToolsTable.Key of(String principal) {
    return new PageToolsTable.Key(ANNS.server(), ANNS.origin(), principal);
  }

  @Test
  void aStoreOfVersion1OpensWhole() throws SQLException {
    run(
        "CREATE TABLE schema_version (version INTEGER NOT NULL)",
        "INSERT INTO schema_version VALUES (1)",
        "CREATE TABLE page_tools (server TEXT NOT NULL, origin TEXT NOT NULL, principal TEXT NOT"
            + " NULL, invited TEXT NOT NULL, tools TEXT NOT NULL, saved_at BIGINT NOT NULL, PRIMARY"
            + " KEY (server, origin, principal))",
        "INSERT INTO page_tools VALUES ('board', 'http://localhost:1', 'ann', '[\"bob\"]', '%s', 1)"
            .formatted(TOOLS));
    PageToolsTable table = new PageToolsTable(Database.inFolder(() -> home));

    assertThat(table.tools(ANNS, "ann").join()).contains(TOOLS);
    assertThat(table.tools(ANNS, "bob").join()).contains(TOOLS);
    assertThat(table.tools(ANNS, "eve").join()).isEmpty();
    assertThat(table.publisherFor(of("bob")).join()).contains("ann");
  }

  @Test
  void aNewerStoreIsRefusedAndLeftAsItIs() throws SQLException, IOException {
    Database.inFolder(() -> home).prepare();
    run("INSERT INTO schema_version VALUES (99)");
    byte[] before = Files.readAllBytes(home.resolve("store.db"));

    assertThatThrownBy(Database.inFolder(() -> home)::prepare)
        .hasMessageContaining("a newer Transom");

    assertThat(home.resolve("store.db")).hasBinaryContent(before);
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

    table.save(of("o'hara\"; --"), List.of(), TOOLS);

    assertThat(table.tools(of("o'hara\"; --"), "o'hara\"; --").join()).contains(TOOLS);
    assertThat(odd.resolve("store.db")).isNotEmptyFile();
    assertThat(Files.getPosixFilePermissions(odd.resolve("store.db")))
        .isEqualTo(PosixFilePermissions.fromString("rw-------"));
  }

  @Test
  void gatewaysThatStartAtOnceShareOneStore() {
    List<Database> stores =
        IntStream.range(0, 8).mapToObj(i -> Database.inFolder(() -> home)).toList();

    for (int i = 0; i < stores.size(); i++) {
      new PageToolsTable(stores.get(i)).save(of("p" + i), List.of(), TOOLS);
    }
    stores.forEach(store -> store.flush().join());

    PageToolsTable table = new PageToolsTable(Database.inFolder(() -> home));
    for (int i = 0; i < stores.size(); i++) {
      assertThat(table.tools(of("p" + i), "p" + i).join()).contains(TOOLS);
    }
  }

  @Test
  void theLatestOfManyListsIsKeptAndSoAreItsToolsWhenOnlyTheInvitationChanges() {
    PageToolsTable table = new PageToolsTable(Database.inFolder(() -> home));

    IntStream.range(0, 10_000).forEach(i -> table.save(ANNS, List.of("*"), json("[" + i + "]")));
    table.save(ANNS, List.of("bob"), null);
    assertThat(table.tools(ANNS, "bob").join()).contains(json("[9999]"));
    table.save(ANNS, List.of(), null);

    assertThat(table.tools(ANNS, "ann").join()).contains(json("[9999]"));
    assertThat(table.tools(ANNS, "bob").join()).isEmpty();
  }

  @Test
  void theListThatWasSavedLongestAgoMakesRoom() throws SQLException {
    Database.inFolder(() -> home).prepare();
    run(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < %d) INSERT INTO page_tools SELECT 'board', 'http://localhost:1', 'p' || i, '[]', '[]', i FROM n"
            .formatted(PageToolsTable.MAX_PRINCIPALS));
    PageToolsTable table = new PageToolsTable(Database.inFolder(() -> home));

    table.save(ANNS, List.of(), TOOLS);

    assertThat(table.tools(of("p1"), "p1").join()).isEmpty();
    assertThat(table.tools(of("p2"), "p2").join()).isPresent();
    assertThat(table.tools(ANNS, "ann").join()).contains(TOOLS);
  }
}
