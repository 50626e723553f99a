package dev.transom.impl.endpoint.http;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.catalog.CatalogLink;
import dev.transom.impl.bridge.dialect.DialectDecoder;
import dev.transom.impl.bridge.protocol.McpHeaders;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.http.client.HttpLink;
import dev.transom.impl.transport.http.server.CorsHandler;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerRegistry;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * {@code /mcp} and {@code /mcp/{server}}. Checks a request, and hands it to its {@link
 * HttpSession}, to a new one, or with no session to its caller's {@link SessionlessScope}. No name
 * stands for the catalog.
 */
public final class McpEndpoint {

  private static final Set<String> METHODS = Set.of("GET", "POST", "DELETE");

  private final Services services;
  private final ConcurrentMap<String, HttpSession> sessions = new ConcurrentHashMap<>();
  private final SessionlessScopes desks;
  private final RequestForwarder forwards;

  public McpEndpoint(Services services) {
    this.services = services;
    this.desks = new SessionlessScopes(services);
    this.forwards = new RequestForwarder(services.cluster);
  }

  /**
   * Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given.
   * {@code seat} counts its connection against the caller, and may throw.
   */
  public void handle(
      Context context, RoutingContext routed, BiConsumer<HttpServerRequest, Caller> seat) {
    take(context, routed, services.guard.unauthenticatedCaller(routed.request()), false, seat);
  }

  /** Like {@link #handle}, for a request that {@code stranger} has sent to another node. */
  public void handleForwarded(
      Context context,
      RoutingContext routed,
      Caller stranger,
      BiConsumer<HttpServerRequest, Caller> seat) {
    take(context, routed, stranger, true, seat);
  }

  private void take(
      Context context,
      RoutingContext routed,
      Caller stranger,
      boolean forwarded,
      BiConsumer<HttpServerRequest, Caller> seat) {
    McpPath path = McpPath.read(routed.normalizedPath());
    if (path == null) {
      routed.next();
      return;
    }
    HttpServerRequest request = routed.request().pause();
    McpHttpRequest unknown =
        new McpHttpRequest(context, services, request, path.server(), stranger, forwarded);
    services
        .gate
        .authenticate(context, stranger, unknown.header("Authorization"))
        .onComplete(
            pass -> {
              McpHttpRequest post = unknown.by(stranger.with(pass));
              try {
                seat.accept(request, post.caller());
                route(post);
              } catch (RuntimeException e) {
                post.refuse(RpcException.of(e));
              }
            },
            cause -> challenge(unknown, RpcException.of(cause)));
  }

  private void challenge(McpHttpRequest post, RpcException refusal) {
    if (refusal.code() == RpcException.UNAUTHORIZED || refusal.code() == RpcException.FORBIDDEN) {
      post.response()
          .putHeader(
              "WWW-Authenticate",
              ProtectedResourceMetadata.challenge(services, post.request(), refusal));
    }
    post.refuse(refusal);
  }

  private void route(McpHttpRequest post) {
    HttpServerRequest request = post.request();
    String method = request.method().name();
    checkHeaders(post, method);
    String id = request.getHeader(HttpLink.SESSION_ID);
    String revision = post.header(McpHeaders.VERSION);
    HttpSession session = id == null ? null : sessions.get(id);
    ClusterPeer home = session == null ? forwards.nodeOfSession(post, id) : null;
    if (home != null) {
      post.read(
          body ->
              forwards.start(post, home, body, DialectDecoder.readRpc(body, services.limits())));
      return;
    }
    boolean ignoresId =
        McpRevision.SESSIONLESS.equals(revision)
            && (session == null || !session.speaks(McpRevision.SESSIONLESS));
    if (method.equals("POST") && (id == null || ignoresId)) {
      post.read(body -> withNoSession(post, DialectDecoder.readRpc(body, services.limits())));
      return;
    } else if (ignoresId) {
      post.response().putHeader("Allow", "POST, OPTIONS");
      throw new RpcException(405, "Revision " + revision + " has only POST.");
    } else if (id == null) {
      throw noSession();
    } else if (session == null || !session.serves(post)) {
      throw HttpSession.unknown();
    }

    if (revision != null && !session.speaks(revision)) {
      throw new RpcException(
          RpcException.INVALID_REQUEST,
          "The MCP-Protocol-Version is not supported. Send the one that initialize answered with.");
    }
    switch (method) {
      case "POST" -> session.post(post);
      case "GET" -> session.get(post);
      default -> session.delete(post);
    }
  }

  private static void checkHeaders(McpHttpRequest post, String method) {

    if (!METHODS.contains(method)) {
      post.response().putHeader("Allow", CorsHandler.METHODS);
      throw new RpcException(405, "The endpoint takes " + CorsHandler.METHODS + ".");
    } else if (method.equals("POST") && !post.hasJson()) {
      throw new RpcException(415, "Send the message with Content-Type: application/json.");
    } else if (!method.equals("DELETE")
        && !post.takesEvents()
        && !(method.equals("POST") && post.takesJson())) {
      throw new RpcException(406, "Send Accept: application/json, text/event-stream.");
    }
  }

  private void withNoSession(McpHttpRequest post, DecodeResult reading) {
    String name = post.name();
    if (!(reading instanceof RpcMessage message)) {
      post.refuse((DecodeResult.Invalid) reading);
      return;
    }
    ClusterPeer elsewhere = forwards.betterNodeFor(post, message);
    if (elsewhere != null) {
      forwards.start(post, elsewhere, message.text(), message);
      return;
    }
    try {
      ServerConfig server = name == null ? null : services.servers.permitted(name, post.caller());
      if (McpHeaders.isSessionless(post.header(McpHeaders.VERSION), message)) {
        sessionless(post, post.traced(message));
      } else if (message.is(RpcMessage.INITIALIZE) && message.isRequest()) {
        begin(post, server, post.traced(message));
      } else {
        throw noSession();
      }
    } catch (RpcException refusal) {
      post.refuse(message, refusal);
    }
  }

  /** Returns how many calls wait for another node's answer. */
  public int forwardedCalls() {
    return forwards.openCalls();
  }

  private void sessionless(McpHttpRequest post, RpcMessage message) {
    if (message.isResponse()) {
      throw new RpcException(
          RpcException.INVALID_REQUEST,
          "With no session, send an answer in the inputResponses of the next request.");
    } else if (message.isNotification()) {
      // The revision has none over HTTP, and with no session one belongs to nothing.
      post.response().setStatusCode(202).end();
      return;
    }
    McpHeaders.check(message, post::header);
    services.admit(post.caller(), message);
    desks.serve(post, message);
  }

  private void begin(McpHttpRequest post, @Nullable ServerConfig config, RpcMessage initialize) {
    Caller caller = post.caller();
    services.admit(caller);
    if (config != null && !config.inputs().isEmpty()) {
      services.traffic.refused(
          caller, CallSource.HTTP, config.name(), initialize, config.missingInput());
      // Not as status 401, which would send the client off to look for a sign-in.
      post.response()
          .putHeader("Content-Type", "application/json")
          .end(RpcMessage.error(initialize.id(), config.missingInput()).toString());
      return;
    }
    Upstream server =
        config == null
            ? CatalogLink.server(services.servers.directory(caller), services.limits())
            : services.servers.server(config, Map.of(), caller);
    String id = services.cluster.nodePrefix() + UUID.randomUUID().toString();
    HttpSession session = new HttpSession(post, config, server, () -> sessions.remove(id));
    sessions.put(id, session);
    session.begin(post, initialize, id);
  }

  private static RpcException noSession() {
    return new RpcException(
        RpcException.INVALID_REQUEST,
        "Begin with initialize, and then send the " + HttpLink.SESSION_ID + " of its answer.");
  }

  /** Ends, on one event loop, what a changed config does not allow any more. */
  public void review(Context context) {
    desks.on(context).forEach(SessionlessScope::review);
    sessionsOn(context).forEach(HttpSession::review);
  }

  /** Answers the calls in flight of the sessions on one event loop, and ends them. */
  public void stop(Context context) {
    desks.on(context).forEach(desk -> desk.end(ServerRegistry.stopping()));
    sessionsOn(context).forEach(session -> session.end(ServerRegistry.stopping()));
  }

  private List<HttpSession> sessionsOn(Context context) {
    return sessions.values().stream().filter(session -> session.context == context).toList();
  }
}
