package dev.transom;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.endpoint.local.InProcessClientTransport;
import dev.transom.impl.server.Gateway;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.stdio.LocaleWorkaround;
import io.modelcontextprotocol.json.McpJsonDefaults;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Implements {@link Transom}: a gateway, its event loops, and the program's own clients. */
final class EmbeddedGateway {
  private static final Logger LOG = LoggerFactory.getLogger(Transom.class);
  private static final long POLL_MILLIS = 20;
  private static final long STOP_SECONDS = 10;

  private final Vertx vertx;
  private final Gateway gateway;

  private final Set<InProcessClientTransport> clients = ConcurrentHashMap.newKeySet();
  private volatile boolean closed;

  private EmbeddedGateway(Vertx vertx, Gateway gateway) {
    this.vertx = vertx;
    this.gateway = gateway;
  }

  static EmbeddedGateway start(GatewayConfig config, String host, int port) {
    Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(Gateway.EVENT_LOOPS));
    Gateway gateway = null;
    try {
      gateway = Gateway.start(vertx, config, host, port, LocaleWorkaround.environment());
      return new EmbeddedGateway(vertx, gateway);
    } catch (ConfigException e) {
      // The hint names an option of the command line, which here is a method of the builder.
      throw new IllegalStateException(
          String.valueOf(e.getMessage()).replaceAll(" --(host|port)\\b", " $1()"));
    } finally {
      if (gateway == null) {
        await(vertx.close());
      }
    }
  }

  String url() {
    return gateway.url();
  }

  synchronized InProcessClientTransport transport(String name) {
    checkOpen();
    InProcessClientTransport client =
        new InProcessClientTransport(
            vertx.getOrCreateContext(), gateway.sessions(), name, McpJsonDefaults.getMapper());
    clients.add(client);
    client.ended().onComplete(done -> clients.remove(client));
    return client;
  }

  void awaitServer(String name, Duration timeout) throws InterruptedException, TimeoutException {
    long start = System.nanoTime();
    checkOpen();
    while (gateway.servers().find(name, Caller.LOCAL_USER.principal()) == null) {
      if (Duration.ofNanos(System.nanoTime() - start).compareTo(timeout) >= 0) {
        throw new TimeoutException(whyMissing(name, timeout));
      }
      Thread.sleep(POLL_MILLIS);
      checkOpen();
    }
  }

  private String whyMissing(String name, Duration timeout) {
    return gateway.servers().isPublished(name)
        ? "A page has published \"%s\" under its own token, and has not invited this program. Have it publish with { principals: [\"%s\"] }."
            .formatted(name, Caller.LOCAL_USER.principal())
        : "No page has published \"%s\" within %s. Open the page, and check that its origin is among the publishers."
            .formatted(name, Limits.seconds(timeout));
  }

  private void checkOpen() {
    if (closed) {
      throw new IllegalStateException("This Transom is closed. Start another.");
    }
  }

  synchronized void close() {
    if (!closed) {
      closed = true;
      List<InProcessClientTransport> open = List.copyOf(clients);
      open.forEach(client -> client.end(EndReasons.stopping()));
      await(Future.join(open.stream().map(InProcessClientTransport::ended).toList()));
      await(gateway.stop());
      await(vertx.close());
    }
  }

  /**
   * Waits for one step of a stop. Neither an interrupt nor a failure keeps the next from running.
   */
  private static void await(Future<?> step) {
    try {
      step.toCompletionStage()
          .toCompletableFuture()
          .orTimeout(STOP_SECONDS, TimeUnit.SECONDS)
          .join();
    } catch (CompletionException e) {
      LOG.warn("Transom has not stopped cleanly.", e.getCause());
    }
  }
}
