package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNull;

import dev.transom.bridge.session.Session;
import dev.transom.gateway.cluster.Cluster;
import dev.transom.gateway.cluster.Peer;
import dev.transom.gateway.cluster.Service;
import dev.transom.gateway.cluster.Tunnel;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.sockjs.RelayedSocket;
import dev.transom.transports.sockjs.SockJsEndpoint;
import dev.transom.transports.sockjs.Socket;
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
public final class Doors {
  private static final int UUID_LENGTH = 36;

  private final Services services;
  private final ConcurrentMap<String, Entrance> resumable = new ConcurrentHashMap<>();
  private final Set<Entrance> all = ConcurrentHashMap.newKeySet();

  public Doors(Services services) {
    this.services = services;
  }

  /** {@code onUpgrade} is told of each HTTP connection that has become a WebSocket. */
  public SockJsEndpoint.Acceptor acceptor(Context context, Consumer<HttpConnection> onUpgrade) {
    return new SockJsEndpoint.Acceptor() {
      @Override
      public Wire.Listener accept(Socket socket, RoutingContext request) {
        if (request.request().method().equals(HttpMethod.GET)) {
          onUpgrade.accept(request.request().connection());
        }
        return enter(context, socket, Arrival.of(services.guard, request.request()));
      }

      /** An xhr session's id is in its URLs, where logs see it, so it must not be enough. */
      @Override
      public Object owner(RoutingContext request) {
        String address =
            services.policy().needsToken()
                ? services.guard.stranger(request.request()).address()
                : "";
        return List.of(address, request.request().headers().getAll("Origin"));
      }
    };
  }

  /** Returns what takes, on one event loop, the sockets that other nodes relay. */
  public Cluster.Acceptor relayed(Context context) {
    return (tunnel, arrival) -> {
      RelayedSocket socket = new RelayedSocket(context, services.limits(), tunnel);
      tunnel.open(socket.start(enter(context, socket, Arrival.read(arrival))));
    };
  }

  private Entrance enter(Context context, Socket socket, Arrival arrival) {
    Entrance entrance = new Entrance(context, services, this, socket, arrival);
    all.add(entrance);
    return entrance;
  }

  /** Takes the goodbye of a client on xhr, whose socket has no way to tell a close from a loss. */
  public void dismiss(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    String length = Integer.toString(services.cluster.mark().length() + UUID_LENGTH);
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
  public void dismiss(Tunnel tunnel, Members goodbye) {
    tunnel.abort();
    dismiss(requireNonNull(goodbye.string("id")), goodbye.string("origin"));
  }

  private void dismiss(String id, @Nullable String origin) {
    Peer home = services.cluster.home(id);
    Entrance entrance = resumable.get(id);
    if (home != null) {
      JsonText goodbye = JsonText.object().put("id", id).put("origin", origin).build();
      home.open(requireNonNull(Vertx.currentContext()), Service.GOODBYE, goodbye).abort();
    } else if (entrance != null && Objects.equals(entrance.arrival.origin(), origin)) {
      entrance.evict(Session.clientLeft());
    }
  }

  void remember(String id, Entrance entrance) {
    resumable.put(id, entrance);
  }

  @Nullable Entrance find(String id) {
    return resumable.get(id);
  }

  void forget(Entrance entrance, @Nullable String id) {
    all.remove(entrance);
    if (id != null) {
      resumable.remove(id);
    }
  }

  /** Ends, on one event loop, what a changed config does not allow any more. */
  public void review(Context context) {
    on(context).forEach(Entrance::review);
  }

  /** Answers the calls in flight on one event loop with the reason, and closes its sockets. */
  public void stop(Context context) {
    on(context).forEach(Entrance::stop);
  }

  private List<Entrance> on(Context context) {
    return all.stream().filter(entrance -> entrance.context == context).toList();
  }
}
