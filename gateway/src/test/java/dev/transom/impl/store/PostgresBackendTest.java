package dev.transom.impl.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.DatabaseConfig;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetServer;
import io.vertx.core.net.NetSocket;
import io.vertx.junit5.VertxExtension;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

@ExtendWith(VertxExtension.class)
class PostgresBackendTest {
  @TempDir Path home;
  private TestStore store;
  private volatile boolean isSilent;

  @BeforeEach
  void createStore() throws IOException, SQLException {
    store = new TestStore(TestStore.Kind.POSTGRES, home);
  }

  @AfterEach
  void closeStore() throws IOException, SQLException {
    store.close();
    assertThat(home).isEmptyDirectory();
  }

  private static Future<Integer> insert(Database database, String id) {
    String sql = "INSERT INTO client_registrations VALUES (?, '', 0)";
    return database.call(() -> database.write(transaction -> transaction.update(sql, id)));
  }

  private void assertStartFails(String url, String password, String... texts) {
    assertThatThrownBy(
            () -> Database.open(new DatabaseConfig(url, TestPostgres.USER, password), () -> home))
        .hasMessageStartingWith("gateway.database, jdbc:postgresql://127.0.0.1:")
        .hasMessageContainingAll(texts)
        .hasMessageNotContaining(password);
  }

  @Test
  void theStartCreatesTheTables() throws SQLException {
    Database.open(store.config(), () -> home).close().join();

    assertThat(store.column("SELECT version FROM schema_version")).containsExactly("1", "2");
  }

  @Test
  void aMistakeInTheUrlStopsTheStartAndNoPasswordIsShown(Vertx vertx) {
    String url = store.config().jdbcUrl();
    String password = store.config().password();
    NetServer hangsUp =
        vertx.createNetServer().connectHandler(NetSocket::close).listen(0, "127.0.0.1").await();

    assertStartFails(url, "mistyped", "refuses the gateway", "password authentication failed");
    assertStartFails(url.replace("/postgres?", "/typo?"), password, "\"typo\" does not exist");
    assertStartFails(url + "typo", password, "refuses the gateway", "no schema");
    assertStartFails(store.config(hangsUp.actualPort()).jdbcUrl(), password, "does not answer");
    assertStartFails(url + "&sslpassword=%zz" + password, password, "cannot read the URL");
  }

  @Test
  void anotherProgramsTableOfTheSameNameIsLeftAsItIs() throws SQLException {
    store.run("CREATE TABLE credentials (theirs TEXT)", "INSERT INTO credentials VALUES ('kept')");

    assertThatThrownBy(store.open()::prepare)
        .hasMessageContaining("\"credentials\" already exists");

    assertThat(store.column("SELECT theirs FROM credentials")).containsExactly("kept");
  }

  @Test
  void theFirstWriteAfterARestartOfTheDatabaseSucceeds() throws IOException, SQLException {
    Database database = store.open();
    insert(database, "before").await();

    TestPostgres.get().restart();
    insert(database, "after").await();

    assertThat(store.column("SELECT id FROM client_registrations"))
        .containsExactlyInAnyOrder("before", "after");
  }

  @Test
  void aFullDiskIsNamed() throws SQLException {
    Database database = store.open();
    database.prepare();
    store.run(
        "CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'",
        "CREATE TRIGGER fails BEFORE INSERT ON client_registrations EXECUTE FUNCTION fail()");

    assertThatThrownBy(insert(database, "one")::await)
        .hasMessageStartingWith("The gateway's store is full.");
  }

  @Test
  void aNodeThatFreezesInATransactionDoesNotKeepTheLock() throws SQLException {
    Database other = store.open();
    other.prepare();
    Database frozen = store.open();
    CompletableFuture<Boolean> hasLock = new CompletableFuture<>();
    CompletableFuture<Boolean> thawed = new CompletableFuture<>();
    String limit = "idle_in_transaction_session_timeout";
    Database.Work<Boolean> freeze =
        transaction -> {
          assertThat(transaction.first("SHOW " + limit, row -> row.getString(1))).contains("10s");
          transaction.update("SET LOCAL " + limit + " = 50");
          return hasLock.complete(true) && thawed.join();
        };
    Future<Boolean> late =
        frozen.call(() -> frozen.write(freeze)).onFailure(hasLock::completeExceptionally);
    hasLock.join();

    insert(other, "other").await();
    thawed.complete(true);

    assertThatThrownBy(late::await).hasMessageContaining("Try again");
    assertThat(store.column("SELECT id FROM client_registrations")).containsExactly("other");
  }

  @Test
  void aSilentDatabaseFailsAllThatWaitAfterOneTimeout(Vertx vertx) throws IOException {
    int port = TestPostgres.get().port;
    NetClient client = vertx.createNetClient();
    NetServer relay =
        vertx
            .createNetServer()
            .connectHandler(
                near -> {
                  near.pause();
                  client
                      .connect(port, "127.0.0.1")
                      .onSuccess(
                          far -> {
                            relay(near, far);
                            relay(far, near);
                          });
                })
            .listen(0, "127.0.0.1")
            .await();
    Duration timeout = Duration.ofMillis(1900);
    Database database =
        new Database(new PostgresBackend(store.config(relay.actualPort()), timeout), timeout);
    database.prepare();

    isSilent = true;
    List<Future<Integer>> writes =
        IntStream.range(0, 100).mapToObj(i -> insert(database, "" + i)).toList();

    for (Future<Integer> write : writes) {
      assertThatThrownBy(write::await)
          .hasMessageStartingWith("The gateway's store does not answer.")
          .hasMessageNotContaining("127.0.0.1");
    }
    isSilent = false;
    assertThat(insert(database, "0").await()).isOne();
    database.close().join();
    client.close().await();
  }

  private void relay(NetSocket from, NetSocket to) {
    from.closeHandler(closed -> to.close())
        .handler(
            bytes -> {
              if (!isSilent) {
                to.write(bytes);
              }
            })
        .resume();
  }
}
