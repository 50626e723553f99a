package dev.transom.cli;

import dev.transom.impl.server.Gateway;
import dev.transom.impl.transport.stdio.ProcessWatchdog;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Creates the process's Vert.x, and stops what it has started when the JVM shuts down. */
final class ProcessLifecycle {
  private static final Logger LOG = LoggerFactory.getLogger(ProcessLifecycle.class);
  private static final long STOP_TIMEOUT_SECONDS = 4;

  private ProcessLifecycle() {}

  static Vertx newVertx() {
    // Use the system's resolver, as other programs do. That also saves starting a second one.
    System.setProperty("vertx.disableDnsResolver", "true");
    // What Hazelcast logs before it has read its config would bypass the gateway's log.
    System.setProperty("hazelcast.logging.type", "slf4j");
    return Vertx.vertx(new VertxOptions().setEventLoopPoolSize(Gateway.EVENT_LOOPS));
  }

  static void onExit(Supplier<Future<?>> stop) {
    Runnable hook =
        () -> {
          try {
            stop.get().await(STOP_TIMEOUT_SECONDS, TimeUnit.SECONDS);
          } catch (TimeoutException e) {
            LOG.warn("Not every server has ended within {} s.", STOP_TIMEOUT_SECONDS);
            killUnwatchedServers();
          }
        };
    Runtime.getRuntime().addShutdownHook(new Thread(hook, "transom-stop"));
  }

  /** Kills the servers, unless the watchdog will. It is a descendant too, and finds more. */
  static void killUnwatchedServers() {
    if (!ProcessWatchdog.isRunning()) {
      ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
    }
  }

  /** Announces a gateway, and has it drain its calls and stop when the JVM shuts down. */
  static void serve(Gateway gateway, String announcement) {
    onExit(
        () -> {
          gateway.drain().await();
          return gateway.stop();
        });
    CliOutput.announce(announcement);
  }

  static int waitForSignal() throws InterruptedException {
    new CountDownLatch(1).await();
    return 0;
  }
}
