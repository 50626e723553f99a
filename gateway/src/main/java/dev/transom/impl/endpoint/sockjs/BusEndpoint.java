package dev.transom.impl.endpoint.sockjs;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.cluster.ClusterTunnel;
import dev.transom.impl.cluster.TunnelType;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.sockjs.ForwardedTransport;
import dev.transom.impl.transport.sockjs.SockJsConnection;
import dev.transom.impl.transport.sockjs.SockJsEndpoint;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Takes the sockets of all event loops, and knows the clients that may come back on another. */
public final class BusEndpoint {
  private static final int UUID_LENGTH = 36;

  private final Services services;
  private final ConcurrentMap<String, BusAuthHandler> resumable = new ConcurrentHashMap<>();
  private final Set<BusAuthHandler> all = ConcurrentHashMap.newKeySet();

  public BusEndpoint(Services services) {
    this.services = services;
  }

  /** {@code onUpgrade} is told of each HTTP connection that has become a WebSocket. */
  public SockJsEndpoint.Acceptor acceptor(Context context, Consumer<HttpConnection> onUpgrade) {
    return new SockJsEndpoint.Acceptor() {
      @Override
      public FrameTransport.Listener accept(SockJsConnection socket, RoutingContext request) {
        if (request.request().method().equals(HttpMethod.GET)) {
          onUpgrade.accept(request.request().connection());
        }
        return enter(context, socket, ClientInfo.of(services.guard, request.request()));
      }

      /** An xhr session's id is in its URLs, where logs see it, so it must not be enough. */
      @Override
      public Object owner(RoutingContext request) {
        String address =
            services.policy().needsToken()
                ? services.guard.unauthenticatedCaller(request.request()).address()
                : "";
        return List.of(address, request.request().headers().getAll("Origin"));
      }
    };
  }

  /** Returns what takes, on one event loop, the sockets that other nodes relay. */
  public Cluster.Acceptor relayed(Context context) {
    return (tunnel, arrival) -> {
      ForwardedTransport socket = new ForwardedTransport(context, services.limits(), tunnel);
      tunnel.open(socket.start(enter(context, socket, ClientInfo.read(arrival))));
    };
  }

  private BusAuthHandler enter(Context context, SockJsConnection socket, ClientInfo arrival) {
    BusAuthHandler entrance = new BusAuthHandler(context, services, this, socket, arrival);
    all.add(entrance);
    return entrance;
  }

  /** Takes the goodbye of a client on xhr, whose socket has no way to tell a close from a loss. */
  public void dismiss(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    String length = Integer.toString(services.cluster.nodePrefix().length() + UUID_LENGTH);
    if (!length.equals(request.getHeader("Content-Length"))
        || request.headers().contains("Transfer-Encoding")) {
      routed.response().setStatusCode(400).end("Send the id that the frame \"opened\" had.\n");
      return;
    }
    request
        .body()
        .onSuccess(
            id -> {
              dismiss(id.toString(), request.getHeader("Origin"));
              routed.response().setStatusCode(204).end();
            });
  }

  /** Takes a goodbye that another node has had. */
  public void dismiss(ClusterTunnel tunnel, ShallowObject goodbye) {
    tunnel.abort();
    dismiss(requireNonNull(goodbye.string("id")), goodbye.string("origin"));
  }

  private void dismiss(String id, @Nullable String origin) {
    ClusterPeer home = services.cluster.ownerOf(id);
    BusAuthHandler entrance = resumable.get(id);
    if (home != null) {
      JsonSlice goodbye = JsonSlice.object().put("id", id).put("origin", origin).build();
      home.open(requireNonNull(Vertx.currentContext()), TunnelType.GOODBYE, goodbye).abort();
    } else if (entrance != null && Objects.equals(entrance.arrival.origin(), origin)) {
      entrance.evict(UpstreamSession.clientLeft());
    }
  }

  void remember(String id, BusAuthHandler entrance) {
    resumable.put(id, entrance);
  }

  @Nullable BusAuthHandler find(String id) {
    return resumable.get(id);
  }

  void forget(BusAuthHandler entrance, @Nullable String id) {
    all.remove(entrance);
    if (id != null) {
      resumable.remove(id);
    }
  }

  /** Ends, on one event loop, what a changed config does not allow any more. */
  public void review(Context context) {
    on(context).forEach(BusAuthHandler::review);
  }

  /** Answers the calls in flight on one event loop with the reason, and closes its sockets. */
  public void stop(Context context) {
    on(context).forEach(BusAuthHandler::stop);
  }

  private List<BusAuthHandler> on(Context context) {
    return all.stream().filter(entrance -> entrance.context == context).toList();
  }
}
