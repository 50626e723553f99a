package dev.transom.impl.store;

import dev.transom.impl.transport.rpc.RpcException;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Runs statements in an open transaction. Their SQL must suit both SQLite and PostgreSQL. */
public final class Transaction {
  private final Connection connection;

  /** Turns the current row into a value. */
  public interface RowMapper<T> {
    T map(ResultSet row) throws SQLException;
  }

  Transaction(Connection connection) {
    this.connection = connection;
  }

  /** Returns the number of rows that the statement has changed. */
  public int update(String sql, Object... values) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql)) {
      return bind(statement, values).executeUpdate();
    }
  }

  public <T> List<T> list(String sql, RowMapper<T> mapper, Object... values) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement(sql);
        ResultSet rows = bind(statement, values).executeQuery()) {
      List<T> all = new ArrayList<>();
      while (rows.next()) {
        all.add(mapper.map(rows));
      }
      return all;
    }
  }

  public <T> Optional<T> first(String sql, RowMapper<T> mapper, Object... values)
      throws SQLException {
    return list(sql, mapper, values).stream().findFirst();
  }

  /** Returns the number that a query selects, or 0 for none. */
  public long number(String sql, Object... values) throws SQLException {
    return first(sql, row -> row.getLong(1), values).orElse(0L);
  }

  private static PreparedStatement bind(PreparedStatement statement, Object... values)
      throws SQLException {
    for (int i = 0; i < values.length; i++) {
      if (values[i] instanceof String text && text.indexOf(0) >= 0) {
        // PostgreSQL would fail as if the store were at fault.
        throw RpcException.invalidParams("A name in the store cannot have a NUL character.");
      }
      statement.setObject(i + 1, values[i]);
    }
    return statement;
  }
}
