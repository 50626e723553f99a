package dev.transom.cli;

import dev.transom.impl.server.Gateway;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The event loops of this process, and the end of all that it started when it is told to stop. */
final class ProcessLifecycle {
  private static final Logger LOG = LoggerFactory.getLogger(ProcessLifecycle.class);
  private static final long STOP_TIMEOUT_SECONDS = 4;

  private ProcessLifecycle() {}

  static Vertx newVertx() {
    // Names then resolve as they do for every other program, and without a second resolver's start.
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
            ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
          }
        };
    Runtime.getRuntime().addShutdownHook(new Thread(hook, "transom-stop"));
  }

  /**
   * Announces a gateway, which from now on ends by a signal, once its calls have had their time.
   */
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
