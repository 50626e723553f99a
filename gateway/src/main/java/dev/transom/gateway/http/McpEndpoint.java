package dev.transom.gateway.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.catalog.CatalogLink;
import dev.transom.bridge.dialect.Bodies;
import dev.transom.bridge.revision.Headers;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.Server;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import io.vertx.core.Context;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.RoutingContext;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * {@code /mcp} and {@code /mcp/{server}}. Checks a request, and hands it to its {@link
 * HttpSession}, to a new one, or with no session to its caller's {@link Desk}. No name stands for
 * the catalog.
 */
public final class McpEndpoint {

  private static final String METHODS = "GET, POST, DELETE, OPTIONS";

  private final Services services;
  private final ConcurrentMap<String, HttpSession> sessions = new ConcurrentHashMap<>();

  private final ConcurrentMap<Rights, Desk> desks = new ConcurrentHashMap<>();

  private record Rights(String principal, @Nullable String origin) {}

  public McpEndpoint(Services services) {
    this.services = services;
  }

  /** Takes a request whose {@code Host} and {@code Origin} have passed, on the event loop given. */
  public void handle(Context context, RoutingContext routed) {
    HttpServerRequest request = routed.request().pause();
    Post post = new Post(context, request, Caller.of(request));
    allowOrigin(request);
    try {
      String name = routed.pathParam("server");
      route(post, name == null ? null : ServerConfig.canonicalName(name));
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

  private void route(Post post, @Nullable String name) {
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
    String revision = post.header(Headers.VERSION);
    HttpSession session = id == null ? null : sessions.get(id);
    boolean ignoresId =
        Revision.SESSIONLESS.equals(revision)
            && (session == null || !session.speaks(Revision.SESSIONLESS));
    if (method.equals("POST") && (id == null || ignoresId)) {
      post.read(
          services.limits(),
          body -> withNoSession(post, name, Bodies.readRpc(body, services.limits())));
      return;
    } else if (ignoresId) {
      post.response().putHeader("Allow", "POST, OPTIONS");
      throw new Failure(405, "Revision " + revision + " has only POST.");
    } else if (id == null) {
      throw noSession();
    } else if (session == null || !session.belongsTo(name, post.caller())) {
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

  private void withNoSession(Post post, @Nullable String name, Reading reading) {
    if (!(reading instanceof Message message)) {
      post.refuse((Reading.Unfit) reading);
      return;
    }
    try {
      ServerConfig server = name == null ? null : services.servers().permitted(name, post.caller());
      if (Headers.announceSessionless(post.header(Headers.VERSION), message)) {
        sessionless(post, name, message);
      } else if (message.is(Message.INITIALIZE) && message.isRequest()) {
        begin(post, server, message);
      } else {
        throw noSession();
      }
    } catch (Failure refusal) {
      post.refuse(message.id(), refusal);
    }
  }

  private void sessionless(Post post, @Nullable String name, Message message) {
    Caller caller = post.caller();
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
    services.rates().charge(caller);
    desks
        .computeIfAbsent(
            new Rights(caller.principal(), caller.origin()),
            rights -> new Desk(post.context(), services, caller))
        .serve(post, name, message);
  }

  private void begin(Post post, @Nullable ServerConfig config, Message initialize) {
    Caller caller = post.caller();
    services.rates().charge(caller);
    if (config != null && !config.inputs().isEmpty()) {
      // Not as status 401, which would send the client off to look for a sign-in.
      post.response()
          .putHeader("Content-Type", "application/json")
          .end(Message.error(initialize.id(), config.missingInput()).toString());
      return;
    }
    Server server =
        config == null
            ? CatalogLink.server(services.servers().directory(caller), services.limits())
            : services.servers().server(config, Map.of(), caller);
    String id = UUID.randomUUID().toString();
    HttpSession session =
        new HttpSession(
            post,
            config == null ? null : config.name(),
            server,
            services,
            () -> sessions.remove(id));
    sessions.put(id, session);
    session.begin(post, initialize, id);
  }

  private static Failure noSession() {
    return new Failure(
        Failure.INVALID_REQUEST,
        "Begin with initialize, and then send the " + HttpLink.SESSION_ID + " of its answer.");
  }

  /** Answers the calls in flight of the sessions on one event loop, and ends them. */
  public void stop(Context context) {
    desks.values().stream()
        .filter(desk -> desk.context == context)
        .forEach(desk -> desk.end(Servers.stopping()));
    sessions.values().stream()
        .filter(session -> session.context == context)
        .forEach(session -> session.end(Servers.stopping()));
  }
}
