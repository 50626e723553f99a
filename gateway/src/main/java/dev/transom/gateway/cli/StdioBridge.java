package dev.transom.gateway.cli;

import static java.util.Objects.requireNonNullElse;

import dev.transom.gateway.servers.Servers;
import dev.transom.transports.http.Endpoint;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.stdio.OwnStreams;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;

/**
 * Joins this process's standard streams to a gateway. The link to it answers every request, and
 * opens a new session when the gateway has forgotten the old one, so nothing here keeps a call.
 */
final class StdioBridge {
  /** For a client that closes its output and then waits, as a shell's pipe does. */
  private static final Duration LAST_ANSWERS = Duration.ofSeconds(10);

  /** The gateway applies its own limits. These only bound this process. */
  private static final Limits LIMITS = Limits.DEFAULTS.forRelay();

  private final Context context;
  private final OwnStreams client;
  private final HttpLink gateway;
  private final Set<IdKey> open = new HashSet<>();
  private final CountDownLatch done = new CountDownLatch(1);

  StdioBridge(Context context, Endpoint endpoint, InputStream in, OutputStream out) {
    Vertx vertx = context.owner();
    this.context = context;
    this.client = OwnStreams.start(context, in, out, LIMITS);
    this.gateway =
        new HttpLink(
            vertx,
            HttpLink.newClient(vertx),
            endpoint,
            LIMITS,
            new ServerLog(endpoint.url().toString(), List.of()));
  }

  /** Blocks until the client has gone. */
  void run() throws InterruptedException {
    context.runOnContext(
        v -> {
          gateway.open(new Side(gateway, client));
          client.open(new Side(client, gateway));
          client
              .inputEnded()
              .onSuccess(
                  ended -> {
                    context.owner().setTimer(LAST_ANSWERS.toMillis(), id -> done.countDown());
                    finishIfIdle();
                  });
        });
    done.await();
    client.finishOutput();
  }

  /** Ends the session at the gateway, and with it any process. */
  Future<Void> stop() {
    context.runOnContext(v -> gateway.close(Servers.stopping()));
    return gateway.gone();
  }

  private void finishIfIdle() {
    if (open.isEmpty() && client.inputEnded().isComplete()) {
      done.countDown();
    }
  }

  private final class Side implements Link.Listener {
    private final Link from;
    private final Link to;

    Side(Link from, Link to) {
      this.from = from;
      this.to = to;
    }

    @Override
    public void onMessage(Message message) {
      if (from == client && message.isRequest()) {
        open.add(IdKey.of(message.id()));
      } else if (from == client ? message.is(Message.CANCELLED) : message.isResponse()) {
        open.remove(IdKey.of(requireNonNullElse(message.param("requestId"), message.id())));
      }
      to.send(message);
      if (to.isFull()) {
        from.setPaused(true);
      }
      finishIfIdle();
    }

    @Override
    public void onDrain() {
      to.setPaused(false);
    }

    @Override
    public void onClose(Failure reason) {
      System.err.println("transom: " + reason.getMessage());
      done.countDown();
    }
  }
}
