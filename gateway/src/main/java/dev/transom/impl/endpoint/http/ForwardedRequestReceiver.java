package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.ClusterTunnel;
import dev.transom.impl.cluster.TunnelType;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.PoolOptions;
import java.util.HashMap;
import java.util.Map;
import java.util.UUID;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Takes the requests that other nodes {@link ForwardedRequest} to one event loop.
 *
 * <p>It repeats each to an HTTP server of its own on loopback, so that the same code checks, limits
 * and answers it as for a direct client. A nonce tells that server who the client is, and keeps out
 * all other requests.
 */
public final class ForwardedRequestReceiver {
  private static final String NONCE_HEADER = "Transom-Ticket";
  private static final String LOOPBACK = "127.0.0.1";

  private final Context context;
  private final Cluster cluster;
  private final Supplier<Limits> limits;
  private final HttpClient client;
  private final Map<String, Caller> senders = new HashMap<>();
  private int port;

  public ForwardedRequestReceiver(Context context, Cluster cluster, Supplier<Limits> limits) {
    this.context = context;
    this.cluster = cluster;
    this.limits = limits;
    // The callers' quotas bound the connections, and a stream must not wait for another to end.
    this.client =
        context
            .owner()
            .createHttpClient(new HttpClientOptions(), new PoolOptions().setHttp1MaxSize(65_536));
  }

  /** Takes a server whose requests go to {@link #senderOf}. */
  public Future<?> open(HttpServer server) {
    return server
        .listen(0, LOOPBACK)
        .onSuccess(
            listening -> {
              port = listening.actualPort();
              cluster.addAcceptor(
                  TunnelType.REQUEST,
                  context,
                  (tunnel, head) -> tunnel.open(new Replay(tunnel, head)));
            });
  }

  /** Returns who first sent a request, or null if it is none of ours. */
  public @Nullable Caller senderOf(HttpServerRequest request) {
    return senders.remove(request.getHeader(NONCE_HEADER));
  }

  private final class Replay implements FrameTransport.Listener {
    private final ClusterTunnel tunnel;
    private final ShallowObject head;
    private final String nonce = UUID.randomUUID().toString();
    private final MemoryReservation unsent;
    private @Nullable HttpClientRequest request;
    private @Nullable HttpClientResponse response;
    private boolean finished;

    Replay(ClusterTunnel tunnel, ShallowObject head) {
      this.tunnel = tunnel;
      this.head = head;
      this.unsent = new MemoryReservation(context, limits.get(), this::abort);
    }

    @Override
    public void onFrame(JsonSlice body) {
      unsent.set(body.size());
      senders.put(
          nonce,
          Caller.unauthenticated(requireNonNull(head.string("address")), head.string("origin")));
      client
          .request(HttpMethod.valueOf(head.string("method")), port, LOOPBACK, head.string("path"))
          .onComplete(made -> send(made, body), cause -> abort());
    }

    private void send(HttpClientRequest made, JsonSlice body) {
      request = made;
      made.response().onComplete(this::answer, cause -> abort());
      if (finished) {
        made.reset();
        return;
      }
      HeaderCodec.read(head, made.headers());
      made.putHeader(NONCE_HEADER, nonce)
          .putHeader("Content-Length", Integer.toString(body.size()))
          .end(HttpBodies.concat(body))
          .onComplete(sent -> unsent.close());
    }

    private void answer(HttpClientResponse answer) {
      response = answer;
      tunnel.send(
          JsonSlice.object()
              .put("status", answer.statusCode())
              .put("headers", HeaderCodec.write(answer.headers()))
              .put("streams", answer.getHeader("Transfer-Encoding") != null)
              .build());
      answer.exceptionHandler(cause -> abort());
      answer.endHandler(
          end -> {
            finished = true;
            tunnel.close(answer.statusCode(), "");
          });
      answer.handler(
          piece -> {
            tunnel.send(JsonSlice.of(piece.getBytes()));
            if (tunnel.writeQueueFull()) {
              answer.pause();
            }
          });
    }

    @Override
    public void onDrain() {
      if (response != null) {
        response.resume();
      }
    }

    @Override
    public void onClose(boolean lost) {
      abort();
    }

    private void abort() {
      tunnel.abort();
      unsent.close();
      senders.remove(nonce);
      if (!finished) {
        finished = true;
        if (request != null) {
          request.reset();
        }
      }
    }
  }
}
