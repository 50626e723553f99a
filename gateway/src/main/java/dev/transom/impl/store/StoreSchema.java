package dev.transom.impl.store;

import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;

/** The tables of the store. Its version is the number of migrations that it has had. */
final class StoreSchema {
  /** A released migration never changes. Add another. */
  private static final List<List<String>> MIGRATIONS =
      List.of(
          List.of(
              """
              CREATE TABLE page_tools (
                server TEXT NOT NULL,
                origin TEXT NOT NULL,
                principal TEXT NOT NULL,
                invited TEXT NOT NULL,
                tools TEXT NOT NULL,
                saved_at BIGINT NOT NULL,
                PRIMARY KEY (server, origin, principal)
              )\
              """));

  private StoreSchema() {}

  /** Brings the tables up to date, in the open transaction. Returns false if they are newer. */
  static boolean migrate(Connection connection) throws SQLException {
    try (Statement statement = connection.createStatement()) {
      statement.execute("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER NOT NULL)");
      int version;
      try (ResultSet row = statement.executeQuery("SELECT max(version) FROM schema_version")) {
        version = row.next() ? row.getInt(1) : 0;
      }
      for (; version < MIGRATIONS.size(); version++) {
        for (String sql : MIGRATIONS.get(version)) {
          statement.execute(sql);
        }
        statement.execute("INSERT INTO schema_version VALUES (" + (version + 1) + ")");
      }
      return version == MIGRATIONS.size();
    }
  }
}
