package dev.transom.impl.store;

import dev.transom.impl.config.ConfigException;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteErrorCode;

/**
 * The gateway's database, which is the SQLite file {@code store.db} in {@code TRANSOM_HOME}. Any
 * thread may call it, and several gateways may share the file.
 *
 * <p>Transactions are rare. So each opens the file anew, on one thread that ends when it is idle.
 * They run in the order in which they were asked for.
 */
public final class Store {
  private static final int BUSY_TIMEOUT_MILLIS = 10_000;
  private static final long IDLE_SECONDS = 5;

  private final Supplier<Path> home;
  private final ThreadPoolExecutor executor =
      new ThreadPoolExecutor(
          0, 1, IDLE_SECONDS, TimeUnit.SECONDS, new LinkedBlockingQueue<>(), Store::newThread);

  /** The statements of one transaction. */
  interface Transaction<T> {
    T run(Connection connection) throws SQLException;
  }

  /** Touches nothing until it is used. */
  public Store(Supplier<Path> home) {
    this.home = home;
  }

  private static Thread newThread(Runnable task) {
    Thread thread = new Thread(task, "transom-store");
    thread.setDaemon(true);
    return thread;
  }

  /**
   * Creates or upgrades the database. Blocks, and throws a {@link ConfigException} if it cannot.
   */
  public void prepare() {
    var unused = transact(connection -> true);
  }

  /** Runs a transaction on the store's thread. It fails with a {@link ConfigException}. */
  <T> CompletableFuture<T> submit(Transaction<T> transaction) {
    return CompletableFuture.supplyAsync(() -> transact(transaction), executor);
  }

  /** Runs a task on the store's thread, where it may {@link #transact}. */
  void execute(Runnable task) {
    executor.execute(task);
  }

  /** Completes when all that has been asked for is done. */
  public CompletableFuture<?> flush() {
    return executor.getTaskCount() == executor.getCompletedTaskCount()
        ? CompletableFuture.completedFuture(true)
        : CompletableFuture.runAsync(() -> {}, executor);
  }

  /** Runs a transaction on this thread. Throws a {@link ConfigException} if it fails. */
  <T> T transact(Transaction<T> transaction) {
    Path file = home.get().resolve("store.db");
    try (Connection connection = open(file)) {
      connection.setAutoCommit(false);
      if (!StoreSchema.migrate(connection)) {
        throw new ConfigException(
            file
                + ": a newer Transom has written this store. Upgrade, or set TRANSOM_HOME to"
                + " another folder.");
      }
      T result = transaction.run(connection);
      // Unlike commit(), this does not begin the next transaction.
      connection.setAutoCommit(true);
      return result;
    } catch (SQLException e) {
      throw isDamage(e)
          ? new ConfigException(
              file
                  + ": the store is damaged. Restore it, or delete it and open each declared page"
                  + " once.")
          : cannotUse(file, e);
    } catch (IOException e) {
      throw cannotUse(file, e);
    }
  }

  private static boolean isDamage(SQLException failure) {
    return failure.getErrorCode() == SQLiteErrorCode.SQLITE_NOTADB.code
        || failure.getErrorCode() == SQLiteErrorCode.SQLITE_CORRUPT.code;
  }

  private static ConfigException cannotUse(Path file, Exception cause) {
    return new ConfigException(
        "%s: the store cannot be read or written (%s). Set TRANSOM_HOME to a folder of your own."
            .formatted(file, cause.getCause() == null ? cause : cause.getCause()));
  }

  private static Connection open(Path file) throws IOException, SQLException {
    createForOwner(file);
    SQLiteConfig config = new SQLiteConfig();
    config.setBusyTimeout(BUSY_TIMEOUT_MILLIS);
    // Two gateways that both read and then write would otherwise fail each other without a wait.
    config.setTransactionMode(SQLiteConfig.TransactionMode.IMMEDIATE);
    // In a plain path, the driver would take what follows a "?" for settings.
    return config.createConnection("jdbc:sqlite:" + file.toUri());
  }

  /** Creates the file if there is none, so that only its owner may read it. */
  private static void createForOwner(Path file) throws IOException {
    if (Files.exists(file)) {
      return;
    }
    Files.createDirectories(file.toAbsolutePath().resolveSibling(""));
    try {
      if (file.getFileSystem().supportedFileAttributeViews().contains("posix")) {
        Files.createFile(
            file,
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
      }
    } catch (FileAlreadyExistsException lostTheRace) {
      // Another gateway has just created it.
    }
  }
}
