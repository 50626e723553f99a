package dev.transom.gateway.http;

import dev.transom.bridge.catalog.CatalogLink;
import dev.transom.bridge.dialect.Bodies;
import dev.transom.bridge.revision.Headers;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.Server;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.cluster.Peer;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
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
 * HttpSession}, to a new one, or with no session to its caller's {@link Desk}. No name stands for
 * the catalog.
 */
public final class McpEndpoint {

  private static final Set<String> METHODS = Set.of("GET", "POST", "DELETE");

  private final Services services;
  private final ConcurrentMap<String, HttpSession> sessions = new ConcurrentHashMap<>();
  private final Desks desks;
  private final Forwards forwards;

  public McpEndpoint(Services services) {
    this.services = services;
    this.desks = new Desks(services);
    this.forwards = new Forwards(services.cluster);
  }

  /**
   * Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given.
   * {@code seat} counts its connection against the caller, and may throw.
   */
  public void handle(
      Context context, RoutingContext routed, BiConsumer<HttpServerRequest, Caller> seat) {
    take(context, routed, services.guard.stranger(routed.request()), false, seat);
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
    Post unknown = new Post(context, services, request, path.server(), stranger, forwarded);
    services
        .gate
        .check(context, stranger, unknown.header("Authorization"))
        .onComplete(
            pass -> {
              Post post = unknown.by(stranger.with(pass));
              try {
                seat.accept(request, post.caller());
                route(post);
              } catch (RuntimeException e) {
                post.refuse(Failure.of(e));
              }
            },
            cause -> challenge(unknown, Failure.of(cause)));
  }

  private void challenge(Post post, Failure refusal) {
    if (refusal.code() == Failure.UNAUTHORIZED || refusal.code() == Failure.FORBIDDEN) {
      post.response()
          .putHeader("WWW-Authenticate", SignIn.challenge(services, post.request(), refusal));
    }
    post.refuse(refusal);
  }

  private void route(Post post) {
    HttpServerRequest request = post.request();
    String method = request.method().name();
    checkHeaders(post, method);
    String id = request.getHeader(HttpLink.SESSION_ID);
    String revision = post.header(Headers.VERSION);
    HttpSession session = id == null ? null : sessions.get(id);
    Peer home = session == null ? forwards.nodeOfSession(post, id) : null;
    if (home != null) {
      post.read(body -> forwards.start(post, home, body, Bodies.readRpc(body, services.limits())));
      return;
    }
    boolean ignoresId =
        Revision.SESSIONLESS.equals(revision)
            && (session == null || !session.speaks(Revision.SESSIONLESS));
    if (method.equals("POST") && (id == null || ignoresId)) {
      post.read(body -> withNoSession(post, Bodies.readRpc(body, services.limits())));
      return;
    } else if (ignoresId) {
      post.response().putHeader("Allow", "POST, OPTIONS");
      throw new Failure(405, "Revision " + revision + " has only POST.");
    } else if (id == null) {
      throw noSession();
    } else if (session == null || !session.serves(post)) {
      throw HttpSession.unknown();
    }

    if (revision != null && !session.speaks(revision)) {
      throw new Failure(
          Failure.INVALID_REQUEST,
          "The MCP-Protocol-Version is not supported. Send the one that initialize answered with.");
    }
    switch (method) {
      case "POST" -> session.post(post);
      case "GET" -> session.get(post);
      default -> session.delete(post);
    }
  }

  private static void checkHeaders(Post post, String method) {

    if (!METHODS.contains(method)) {
      post.response().putHeader("Allow", Cors.METHODS);
      throw new Failure(405, "The endpoint takes " + Cors.METHODS + ".");
    } else if (method.equals("POST") && !post.hasJson()) {
      throw new Failure(415, "Send the message with Content-Type: application/json.");
    } else if (!method.equals("DELETE")
        && !post.takesEvents()
        && !(method.equals("POST") && post.takesJson())) {
      throw new Failure(406, "Send Accept: application/json, text/event-stream.");
    }
  }

  private void withNoSession(Post post, Reading reading) {
    String name = post.name();
    if (!(reading instanceof Message message)) {
      post.refuse((Reading.Unfit) reading);
      return;
    }
    Peer elsewhere = forwards.betterNodeFor(post, message);
    if (elsewhere != null) {
      forwards.start(post, elsewhere, message.text(), message);
      return;
    }
    try {
      ServerConfig server = name == null ? null : services.servers.permitted(name, post.caller());
      if (Headers.announceSessionless(post.header(Headers.VERSION), message)) {
        sessionless(post, post.traced(message));
      } else if (message.is(Message.INITIALIZE) && message.isRequest()) {
        begin(post, server, post.traced(message));
      } else {
        throw noSession();
      }
    } catch (Failure refusal) {
      post.refuse(message, refusal);
    }
  }

  /** Returns how many calls wait for another node's answer. */
  public int forwardedCalls() {
    return forwards.openCalls();
  }

  private void sessionless(Post post, Message message) {
    if (message.isResponse()) {
      throw new Failure(
          Failure.INVALID_REQUEST,
          "With no session, send an answer in the inputResponses of the next request.");
    } else if (message.isNotification()) {
      // The revision has none over HTTP, and with no session one belongs to nothing.
      post.response().setStatusCode(202).end();
      return;
    }
    Headers.check(message, post::header);
    services.admit(post.caller(), message);
    desks.serve(post, message);
  }

  private void begin(Post post, @Nullable ServerConfig config, Message initialize) {
    Caller caller = post.caller();
    services.admit(caller);
    if (config != null && !config.inputs().isEmpty()) {
      services.traffic.refused(caller, Via.HTTP, config.name(), initialize, config.missingInput());
      // Not as status 401, which would send the client off to look for a sign-in.
      post.response()
          .putHeader("Content-Type", "application/json")
          .end(Message.error(initialize.id(), config.missingInput()).toString());
      return;
    }
    Server server =
        config == null
            ? CatalogLink.server(services.servers.directory(caller), services.limits())
            : services.servers.server(config, Map.of(), caller);
    String id = services.cluster.mark() + UUID.randomUUID().toString();
    HttpSession session = new HttpSession(post, config, server, () -> sessions.remove(id));
    sessions.put(id, session);
    session.begin(post, initialize, id);
  }

  private static Failure noSession() {
    return new Failure(
        Failure.INVALID_REQUEST,
        "Begin with initialize, and then send the " + HttpLink.SESSION_ID + " of its answer.");
  }

  /** Ends, on one event loop, what a changed config does not allow any more. */
  public void review(Context context) {
    desks.on(context).forEach(Desk::review);
    sessionsOn(context).forEach(HttpSession::review);
  }

  /** Answers the calls in flight of the sessions on one event loop, and ends them. */
  public void stop(Context context) {
    desks.on(context).forEach(desk -> desk.end(Servers.stopping()));
    sessionsOn(context).forEach(session -> session.end(Servers.stopping()));
  }

  private List<HttpSession> sessionsOn(Context context) {
    return sessions.values().stream().filter(session -> session.context == context).toList();
  }
}
