package dev.transom.impl.server;

import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.UpstreamSpec;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.function.IntSupplier;
import java.util.function.Supplier;

/**
 * Tells when the open pages have had time to publish to a gateway that has just started. Until then
 * a list may lack their tools, and many assistants ask for it only once. For any thread.
 */
final class ReturningPages {
  /** Longer than the browser library pauses between its attempts to reach a local gateway. */
  private static final Duration MAX_WAIT = Duration.ofSeconds(3);

  private static final long POLL_MILLIS = 50;

  private final Vertx vertx;
  private final Supplier<GatewayConfig> config;
  private final IntSupplier publications;
  private volatile long listeningSince = System.nanoTime();

  ReturningPages(Vertx vertx, Supplier<GatewayConfig> config, IntSupplier publications) {
    this.vertx = vertx;
    this.config = config;
    this.publications = publications;
  }

  void onListening() {
    listeningSince = System.nanoTime();
  }

  /** Completes once there is a publication for each publisher and declared page, or time is up. */
  Future<Void> settled() {
    if (System.nanoTime() - listeningSince >= MAX_WAIT.toNanos()
        || publications.getAsInt() >= expected(config.get())) {
      return Future.succeededFuture();
    }
    return vertx.timer(POLL_MILLIS).compose(v -> settled());
  }

  /** A declared page whose origin is also a publisher is most likely that publisher. */
  private static long expected(GatewayConfig config) {
    return config.publishers().patterns().size()
        + config.servers().stream()
            .filter(
                server ->
                    server.spec() instanceof UpstreamSpec.Page page
                        && !config.publishers().allows(page.origin()))
            .count();
  }
}
