package dev.transom.impl.store;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import java.sql.SQLException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The last tools of each declared page, for each principal that has opened it. */
public final class PageToolsTable {
  private static final Logger LOG = LoggerFactory.getLogger(PageToolsTable.class);

  /** How many principals' lists a page keeps. Those that were saved longest ago go first. */
  static final int MAX_PRINCIPALS = 1000;

  private final Database database;

  /** Only the latest list of a page waits for the disk, however often the page changes it. */
  private final Map<Key, Unsaved> unsaved = new HashMap<>();

  /** One principal's page. */
  public record Key(String server, String origin, String principal) {}

  /** It may change for as long as it is in the map. */
  private static final class Unsaved {
    List<String> invited = List.of();
    @Nullable JsonSlice tools;
  }

  /** Whose page it is, and the JSON array of those who are invited. */
  private record Access(String principal, String invited) {
    boolean allows(String reader) {
      return principal.equals(reader)
          || requireNonNullElse(JsonSlice.of(invited).elements(), List.<JsonSlice>of()).stream()
              .anyMatch(one -> reader.equals(one.string()) || "*".equals(one.string()));
    }
  }

  public PageToolsTable(Database database) {
    this.database = database;
  }

  /**
   * Replaces a page's tools, and logs a failure.
   *
   * @param invited the other principals who may use them, or {@code *}
   * @param tools a JSON array, or null to keep the tools and replace only who is invited
   */
  public void save(Key key, List<String> invited, @Nullable JsonSlice tools) {
    synchronized (unsaved) {
      boolean isWaiting = unsaved.containsKey(key);
      Unsaved row = unsaved.computeIfAbsent(key, absent -> new Unsaved());
      row.invited = invited;
      row.tools = tools == null ? row.tools : tools;
      if (!isWaiting) {
        submit(key, row);
      }
    }
  }

  private void submit(Key key, Unsaved row) {
    var unused =
        database
            .submit(
                () -> {
                  stopWaiting(key, row);
                  return database.write(transaction -> write(transaction, key, row));
                })
            .exceptionally(
                failure -> {
                  stopWaiting(key, row);
                  LOG.warn("[{}] Its tools are not saved. {}", key.server, failure.getMessage());
                  return 0;
                });
  }

  private void stopWaiting(Key key, Unsaved row) {
    synchronized (unsaved) {
      unsaved.remove(key, row);
    }
  }

  private static int write(Transaction transaction, Key key, Unsaved row) throws SQLException {
    transaction.update(
        """
        INSERT INTO page_tools (server, origin, principal, invited, tools, saved_at)
        VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (server, origin, principal)
        DO UPDATE SET invited = excluded.invited, saved_at = excluded.saved_at,
        tools = CASE WHEN ? THEN page_tools.tools ELSE excluded.tools END\
        """,
        key.server,
        key.origin,
        key.principal,
        JsonSlice.array(row.invited.stream().map(JsonSlice::quote).toList()).toString(),
        row.tools == null ? "[]" : row.tools.toString(),
        System.currentTimeMillis(),
        row.tools == null);
    return transaction.update(
        """
        DELETE FROM page_tools WHERE server = ? AND rowid NOT IN
        (SELECT rowid FROM page_tools WHERE server = ? ORDER BY saved_at DESC, rowid DESC LIMIT ?)\
        """,
        key.server,
        key.server,
        MAX_PRINCIPALS);
  }

  /** Returns a page's tools as a JSON array, if {@code reader} has opened it or was invited. */
  public CompletableFuture<Optional<JsonSlice>> tools(Key key, String reader) {
    return select(
        transaction ->
            transaction
                .first(
                    """
                    SELECT invited, tools FROM page_tools
                    WHERE server = ? AND origin = ? AND principal = ?\
                    """,
                    row -> Map.entry(new Access(key.principal, row.getString(1)), row.getString(2)),
                    key.server,
                    key.origin,
                    key.principal)
                .filter(row -> row.getKey().allows(reader))
                .map(row -> JsonSlice.of(row.getValue())));
  }

  /** Returns the key's principal if it has opened the page, or else the first that invites it. */
  public CompletableFuture<Optional<String>> publisherFor(Key key) {
    return select(
        transaction ->
            transaction
                .list(
                    """
                    SELECT principal, invited FROM page_tools
                    WHERE server = ? AND origin = ? AND (principal = ? OR invited <> '[]')
                    ORDER BY principal = ? DESC, rowid\
                    """,
                    row -> new Access(row.getString(1), row.getString(2)),
                    key.server,
                    key.origin,
                    key.principal,
                    key.principal)
                .stream()
                .filter(page -> page.allows(key.principal))
                .map(Access::principal)
                .findFirst());
  }

  private <T> CompletableFuture<Optional<T>> select(Database.Work<Optional<T>> query) {
    return database.submit(() -> database.read(query).flatMap(found -> found));
  }
}
