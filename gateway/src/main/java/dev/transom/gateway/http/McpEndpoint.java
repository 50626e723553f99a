package dev.transom.gateway.http;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import java.util.Locale;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;

/**
 * {@code /mcp/{server}}: checks a request, and hands it to its {@link HttpSession} or makes one.
 */
public final class McpEndpoint {

  private static final String METHODS = "GET, POST, DELETE, OPTIONS";

  private final Services services;
  private final ConcurrentMap<String, HttpSession> sessions = new ConcurrentHashMap<>();

  public McpEndpoint(Services services) {
    this.services = services;
  }

  /** Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given. */
  public void handle(Context context, RoutingContext routed) {
    HttpServerRequest request = routed.request().pause();
    Post post = new Post(context, request, Caller.of(request));
    allowOrigin(request);
    try {
      route(post, ServerConfig.canonicalName(requireNonNull(routed.pathParam("server"))));
    } catch (Failure refusal) {
      post.refuse(null, refusal);
    }
  }

  private static void allowOrigin(HttpServerRequest request) {
    HttpServerResponse response =
        request.response().putHeader("Cache-Control", "no-store, no-transform");
    String origin = request.getHeader("Origin");
    if (origin != null) {
      response
          .putHeader("Access-Control-Allow-Origin", origin)
          .putHeader("Access-Control-Expose-Headers", HttpLink.SESSION_ID + ", Retry-After");
    }
  }

  private void route(Post post, String name) {
    HttpServerRequest request = post.request();
    String method = request.method().name();
    if (method.equals("OPTIONS")) {
      request
          .resume()
          .response()
          .putHeader("Access-Control-Allow-Methods", METHODS)
          .putHeader(
              "Access-Control-Allow-Headers",
              requireNonNullElse(request.getHeader("Access-Control-Request-Headers"), ""))
          .putHeader("Access-Control-Max-Age", "600")
          .setStatusCode(204)
          .end();
      return;
    }
    checkHeaders(post, method);
    String id = request.getHeader(HttpLink.SESSION_ID);
    if (id == null && method.equals("POST")) {
      post.read(services.limits(), message -> begin(post, name, message), unfit -> {});
      return;
    } else if (id == null) {
      throw noSession();
    }
    HttpSession session = sessions.get(id);
    if (session == null || !session.belongsTo(name, post.caller())) {
      throw HttpSession.unknown();
    }
    String revision = request.getHeader("MCP-Protocol-Version");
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
    String type =
        requireNonNullElse(post.request().getHeader("Content-Type"), "").toLowerCase(Locale.ROOT);
    if (!Set.of("GET", "POST", "DELETE").contains(method)) {
      post.response().putHeader("Allow", METHODS);
      throw new Failure(405, "The endpoint takes " + METHODS + ".");
    } else if (method.equals("POST") && !type.matches("application/json\\s*(;.*)?")) {
      throw new Failure(415, "Send the message with Content-Type: application/json.");
    } else if (!method.equals("DELETE")
        && !post.takesEvents()
        && !(method.equals("POST") && post.takesJson())) {
      throw new Failure(406, "Send Accept: application/json, text/event-stream.");
    }
  }

  private void begin(Post post, String name, Message message) {
    try {
      ServerConfig server = services.servers().permitted(name, post.caller());
      if (!message.is(Message.INITIALIZE) || !message.isRequest()) {
        throw noSession();
      }
      services.rates().charge(post.caller());
      if (!server.inputs().isEmpty()) {
        // Not as status 401, which would send the client off to look for a sign-in.
        post.response()
            .putHeader("Content-Type", "application/json")
            .end(Message.error(message.id(), server.missingInput()).toString());
        return;
      }
      String id = UUID.randomUUID().toString();
      HttpSession session = new HttpSession(post, server, services, () -> sessions.remove(id));
      sessions.put(id, session);
      session.begin(post, message, id);
    } catch (Failure refusal) {
      post.refuse(message.id(), refusal);
    }
  }

  private static Failure noSession() {
    return new Failure(
        Failure.INVALID_REQUEST,
        "Begin with initialize, and then send the " + HttpLink.SESSION_ID + " of its answer.");
  }

  /** Answers the calls in flight of the sessions on one event loop, and ends them. */
  public void stop(Context context) {
    sessions.values().stream()
        .filter(session -> session.context == context)
        .forEach(session -> session.end(Servers.stopping()));
  }
}
