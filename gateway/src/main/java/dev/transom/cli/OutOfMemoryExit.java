package dev.transom.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.cli.log.LogConfigurator;
import dev.transom.cli.log.LogFormat;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.transport.log.JvmErrors;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import org.slf4j.LoggerFactory;

/**
 * Ends the process at the first {@link OutOfMemoryError}, so that a supervisor restarts it. The
 * error can strike between any two steps, so a gateway that went on might answer nothing.
 *
 * <p>A jar cannot turn on the JVM's own flag for this, which also misses direct memory. But an
 * error either ends its thread, or is caught and given to the log. This looks at both.
 */
final class OutOfMemoryExit {
  static final int EXIT_CODE = 4;

  private static final String MESSAGE = "Transom has run out of memory, and exits";

  // These are ready beforehand, since even the first use of a class or a literal allocates.
  private static final Runtime RUNTIME = Runtime.getRuntime();
  private static final FileOutputStream STDERR = new FileOutputStream(FileDescriptor.err);
  private static final byte[] TEXT_LINE = ("ERROR " + MESSAGE + ".\n").getBytes(UTF_8);
  private static final byte[] JSON_LINE =
      ("{\"v\":1,\"level\":\"error\",\"message\":\"" + MESSAGE + ".\"}\n").getBytes(UTF_8);

  private OutOfMemoryExit() {}

  /** Begins to look at what is logged. */
  static void install() {
    // Links the code that must run with no memory left.
    check(new Error());
    var unused = fallbackLine();
    System.setProperty(Cluster.EXITS_ON_OUT_OF_MEMORY, "true");
    LogConfigurator.onThrowable(OutOfMemoryExit::check);
  }

  /** Returns only if the throwable is no {@link OutOfMemoryError}, and was not caused by one. */
  static void check(Throwable thrown) {
    if (JvmErrors.rootError(thrown) instanceof OutOfMemoryError error) {
      exit(error);
    }
  }

  private static byte[] fallbackLine() {
    return LogConfigurator.format() == LogFormat.JSON ? JSON_LINE : TEXT_LINE;
  }

  /** Runs no shutdown hook, since those need the event loops. The watchdog ends the servers. */
  private static synchronized void exit(OutOfMemoryError error) {
    try {
      report(error);
      ProcessLifecycle.killUnwatchedServers();
    } finally {
      RUNTIME.halt(EXIT_CODE);
    }
  }

  private static void report(OutOfMemoryError error) {
    try {
      LoggerFactory.getLogger(OutOfMemoryExit.class)
          .error(
              "{}: {}. Give Java more with -Xmx, or lower gateway.limits.",
              MESSAGE,
              error.toString());
    } catch (Throwable again) {
      try {
        STDERR.write(fallbackLine());
      } catch (IOException closed) {
        // The exit code still tells the cause.
      }
    }
  }
}
