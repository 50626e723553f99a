package dev.transom.cli;

import static java.nio.file.StandardOpenOption.WRITE;

import dev.transom.cli.log.LogFile;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.setup.KeyFile;
import dev.transom.impl.transport.stdio.DetachedProcess;
import dev.transom.impl.transport.stdio.ProcessCommand;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Proxy;
import java.net.Socket;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Starts a gateway when its port is free. For one thread at a time.
 *
 * <p>Of the commands that try at the same moment, only the one that locks {@code gateway-PORT.lock}
 * starts a JVM. Where two start nevertheless, as with different homes, the port decides.
 */
final class GatewayLauncher {
  private static final Logger LOG = LoggerFactory.getLogger(GatewayLauncher.class);
  private static final int CONNECT_TIMEOUT_MILLIS = 1000;

  /** The gateway's address. Java's own loopback address may be that of IPv6. */
  private static final byte[] LOOPBACK = {127, 0, 0, 1};

  private final int port;
  private final List<String> serveArguments;
  private final Map<String, String> environment;
  private final Path home;
  private @Nullable FileChannel lock;
  private @Nullable DetachedProcess starting;

  GatewayLauncher(int port, List<String> serveArguments, Map<String, String> environment) {
    this.port = port;
    this.serveArguments = serveArguments;
    this.home = KeyFile.home(environment).toAbsolutePath();
    this.environment = new HashMap<>(environment);
    // The gateway runs in its home, where it keeps no folder of the user's from being deleted.
    this.environment.put("TRANSOM_HOME", home.toString());
  }

  Path logFile() {
    return LogFile.path(home, port);
  }

  /**
   * Tells whether a program listens on the port. If none does, it sees to it that a gateway is
   * being started, and throws if the one that it started has failed.
   */
  boolean poll() {
    try {
      if (starting != null) {
        checkExit(starting);
      }
      if (isListening(port)) {
        return true;
      } else if (starting == null && tryLock() && !isListening(port)) {
        starting = start();
      }
      return false;
    } catch (IOException e) {
      throw new ConfigException("The gateway cannot be started: " + e.getMessage());
    }
  }

  private void checkExit(DetachedProcess process) throws IOException {
    OptionalInt code = process.poll();
    if (code.isPresent()) {
      starting = null;
      boolean lostThePort = code.getAsInt() == Main.CANNOT_LISTEN && isListening(port);
      if (!lostThePort && code.getAsInt() != 0) {
        throw new StartFailedException(code.getAsInt(), process.output());
      }
    }
  }

  static boolean isListening(int port) {
    try (Socket socket = new Socket(Proxy.NO_PROXY)) {
      socket.connect(
          new InetSocketAddress(InetAddress.getByAddress(LOOPBACK), port), CONNECT_TIMEOUT_MILLIS);
      return true;
    } catch (IOException refused) {
      return false;
    }
  }

  /** Tells whether this or another command is waiting for a gateway that it has started. */
  boolean isStarting() {
    return starting != null || (Files.exists(lockFile()) && !tryLock());
  }

  /** Tells whether the gateway that this has started has announced an {@code https} URL. */
  boolean hasStartedWithTls() {
    return starting != null && starting.output().contains(ServeCommand.LISTENING + "https:");
  }

  private Path lockFile() {
    return home.resolve("gateway-" + port + ".lock");
  }

  private boolean tryLock() {
    try {
      if (lock == null) {
        FileChannel file = LogFile.openPrivate(lockFile(), WRITE);
        if (file.tryLock() == null) {
          file.close();
          return false;
        }
        lock = file;
      }
      return true;
    } catch (IOException e) {
      throw new ConfigException(
          lockFile() + " cannot be written. Set TRANSOM_HOME to a folder of your own.");
    }
  }

  private DetachedProcess start() throws IOException {
    List<String> arguments = new ArrayList<>(JavaCommand.arguments());
    arguments.addAll(List.of("serve", ServeCommand.ON_DEMAND, "--port=" + port));
    arguments.addAll(serveArguments);
    return DetachedProcess.start(
        new ProcessCommand(JavaCommand.program(), arguments, environment, home.toString()));
  }

  /** Leaves the gateway to itself, and lets others start the next one. */
  void finish() throws InterruptedException {
    if (starting != null) {
      starting.detach();
      starting = null;
      LOG.info("Started a gateway on port {}. Its log is {}", port, logFile());
    }
    try {
      if (lock != null) {
        lock.close();
      }
    } catch (IOException e) {
      LOG.warn("{} stays locked: {}", lockFile(), e.getMessage());
    }
    lock = null;
  }
}
