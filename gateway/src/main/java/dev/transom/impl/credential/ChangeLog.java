package dev.transom.impl.credential;

import dev.transom.impl.store.Transaction;
import java.sql.SQLException;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The table {@code credential_changes}, from which each gateway learns what has changed. Writers
 * take turns, so the ids have no gaps and become visible in order.
 */
final class ChangeLog {
  static final int MAX_ROWS = 1000;

  /** Names a change. The nonce tells it from one with the same id in a store that was replaced. */
  record Position(long id, long nonce) {
    static final Position START = new Position(0, 0);
  }

  /** {@code changesAccess} is false for what only caches must know, such as a refresh. */
  record Change(Position position, CredentialKey key, boolean changesAccess) {}

  /** What has happened since a position. If it is not complete, anything may have changed. */
  record Batch(List<Change> changes, boolean isComplete, Position end) {}

  private ChangeLog() {}

  static void append(Transaction transaction, CredentialKey key, boolean changesAccess)
      throws SQLException {
    long id = end(transaction).id + 1;
    transaction.update(
        "INSERT INTO credential_changes VALUES (?, ?, ?, ?, ?)",
        id,
        ThreadLocalRandom.current().nextLong(),
        key.principal(),
        key.server(),
        changesAccess);
    transaction.update("DELETE FROM credential_changes WHERE id <= ?", id - MAX_ROWS);
  }

  static Position end(Transaction transaction) throws SQLException {
    return transaction
        .first(
            "SELECT id, nonce FROM credential_changes ORDER BY id DESC LIMIT 1",
            row -> new Position(row.getLong(1), row.getLong(2)))
        .orElse(Position.START);
  }

  static Batch since(Transaction transaction, Position seen) throws SQLException {
    List<Change> rows =
        transaction.list(
            """
            SELECT id, nonce, principal, server, changes_access FROM credential_changes
            WHERE id >= ? ORDER BY id\
            """,
            row ->
                new Change(
                    new Position(row.getLong(1), row.getLong(2)),
                    new CredentialKey(row.getString(3), row.getString(4)),
                    row.getBoolean(5)),
            seen.id);
    boolean isAtStart = seen.equals(Position.START);
    if (rows.isEmpty()) {
      return new Batch(rows, isAtStart, isAtStart ? seen : end(transaction));
    }
    Position first = rows.get(0).position;
    return new Batch(
        first.equals(seen) ? rows.subList(1, rows.size()) : rows,
        isAtStart ? first.id == 1 : first.equals(seen),
        rows.get(rows.size() - 1).position);
  }
}
