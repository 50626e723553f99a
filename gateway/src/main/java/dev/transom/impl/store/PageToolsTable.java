package dev.transom.impl.store;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.transport.json.JsonSlice;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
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

  private final Store store;

  /** Only the latest list of a page waits for the disk, however often the page changes it. */
  private final Map<Key, Row> unsaved = new HashMap<>();

  /** One principal's page. */
  public record Key(String server, String origin, String principal) {}

  private record Row(List<String> invited, @Nullable JsonSlice tools) {}

  public PageToolsTable(Store store) {
    this.store = store;
  }

  /**
   * Replaces a page's tools, and logs a failure.
   *
   * @param invited the other principals who may use them, or {@code *}
   * @param tools a JSON array, or null to keep the tools and replace only who is invited
   */
  public void save(Key key, List<String> invited, @Nullable JsonSlice tools) {
    synchronized (unsaved) {
      Row waiting = unsaved.get(key);
      unsaved.put(key, new Row(invited, tools == null && waiting != null ? waiting.tools : tools));
      if (waiting == null) {
        store.execute(() -> saveLatest(key));
      }
    }
  }

  private void saveLatest(Key key) {
    Row row;
    synchronized (unsaved) {
      row = requireNonNull(unsaved.remove(key));
    }
    try {
      var unused = store.transact(connection -> write(connection, key, row));
    } catch (ConfigException e) {
      LOG.warn("[{}] Its tools are not saved. {}", key.server, e.getMessage());
    }
  }

  private static int write(Connection connection, Key key, Row row) throws SQLException {
    update(
        connection,
        """
        INSERT INTO page_tools VALUES (?1, ?2, ?3, ?4, coalesce(nullif(?5, ''), '[]'), ?6)
        ON CONFLICT (server, origin, principal)
        DO UPDATE SET invited = ?4, tools = coalesce(nullif(?5, ''), tools), saved_at = ?6\
        """,
        key.server,
        key.origin,
        key.principal,
        JsonSlice.array(row.invited.stream().map(JsonSlice::quote).toList()).toString(),
        row.tools == null ? "" : row.tools.toString(),
        System.currentTimeMillis());
    return update(
        connection,
        """
        DELETE FROM page_tools WHERE rowid IN (SELECT rowid FROM page_tools WHERE server = ?
        ORDER BY saved_at DESC, rowid DESC LIMIT -1 OFFSET ?)\
        """,
        key.server,
        MAX_PRINCIPALS);
  }

  /** Returns a page's tools as a JSON array, if {@code reader} has opened it or was invited. */
  public CompletableFuture<Optional<JsonSlice>> tools(Key key, String reader) {
    return select(
            """
            SELECT tools FROM page_tools WHERE server = ?1 AND origin = ?2 AND principal = ?3 AND
            (principal = ?4 OR EXISTS (SELECT 1 FROM json_each(invited) WHERE value IN (?4, '*')))\
            """,
            key.server,
            key.origin,
            key.principal,
            reader)
        .thenApply(tools -> tools.map(JsonSlice::of));
  }

  /** Returns the key's principal if it has opened the page, or else the first that invites it. */
  public CompletableFuture<Optional<String>> publisherFor(Key key) {
    return select(
        """
        SELECT principal FROM page_tools WHERE server = ?1 AND origin = ?2 AND
        (principal = ?3 OR EXISTS (SELECT 1 FROM json_each(invited) WHERE value IN (?3, '*')))
        ORDER BY principal = ?3 DESC, rowid LIMIT 1\
        """,
        key.server,
        key.origin,
        key.principal);
  }

  private CompletableFuture<Optional<String>> select(String sql, Object... values) {
    return store.submit(
        connection -> {
          try (PreparedStatement statement = connection.prepareStatement(sql);
              ResultSet row = bind(statement, values).executeQuery()) {
            return row.next() ? Optional.of(row.getString(1)) : Optional.empty();
          }
        });
  }

  private static int update(Connection connection, String sql, Object... values)
      throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql)) {
      return bind(statement, values).executeUpdate();
    }
  }

  private static PreparedStatement bind(PreparedStatement statement, Object... values)
      throws SQLException {
    for (int i = 0; i < values.length; i++) {
      statement.setObject(i + 1, values[i]);
    }
    return statement;
  }
}
