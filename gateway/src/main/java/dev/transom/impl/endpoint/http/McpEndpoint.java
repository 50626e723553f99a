package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Authenticator;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.dialect.DialectDecoder;
import dev.transom.impl.bridge.protocol.McpHeaders;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.cluster.Cluster;
import dev.transom.impl.cluster.ClusterPeer;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.pipeline.ClientSessions;
import dev.transom.impl.pipeline.SessionlessScopes;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.http.client.HttpLink;
import dev.transom.impl.transport.http.server.CorsHandler;
import dev.transom.impl.transport.http.server.RequestBody;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerAuthorizer;
import io.vertx.core.Context;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BiConsumer;

/**
 * Serves {@code /mcp} and {@code /mcp/{server}}. It authenticates a request and checks its headers.
 * Then it hands it to its {@link HttpSession}, to a new one, to the sessionless callers' scope, or
 * to the node that has its session.
 */
public final class McpEndpoint {
  private static final Set<String> METHODS = Set.of("GET", "POST", "DELETE");

  private final Authenticator authenticator;
  private final ServerAuthorizer authorizer;
  private final AdmissionControl admission;
  private final ClientSessions clients;
  private final ProtectedResourceMetadata metadata;
  private final String idPrefix;
  private final SessionlessScopes sessionless;
  private final RequestForwarder forwarder;
  private final ConcurrentMap<String, HttpSession> sessions = new ConcurrentHashMap<>();

  public McpEndpoint(
      Authenticator authenticator,
      ServerAuthorizer authorizer,
      AdmissionControl admission,
      ClientSessions clients,
      ProtectedResourceMetadata metadata,
      Cluster cluster) {
    this.authenticator = authenticator;
    this.authorizer = authorizer;
    this.admission = admission;
    this.clients = clients;
    this.metadata = metadata;
    this.idPrefix = cluster.nodePrefix();
    this.sessionless = new SessionlessScopes(clients, idPrefix);
    this.forwarder = new RequestForwarder(cluster);
  }

  /**
   * Takes a request whose {@code Host} and {@code Origin} have passed, on its event loop.
   *
   * @param sender who sent it, to this node or, if it is {@code forwarded}, to another
   * @param countConnection counts its connection against the authenticated caller, and may throw
   */
  public void handle(
      Context context,
      RoutingContext routed,
      Caller sender,
      boolean forwarded,
      BiConsumer<HttpServerRequest, Caller> countConnection) {
    McpPath path = McpPath.read(routed.normalizedPath());
    if (path == null) {
      routed.next();
      return;
    }
    CallSource source = CallSource.of(sender, CallSource.Route.HTTP, path.server());
    AtomicReference<Caller> caller = new AtomicReference<>(sender);
    Limits limits = clients.limits().withOwner(() -> requireNonNull(caller.get()).quotaKey());
    RequestBody body = new RequestBody(context, routed.request(), limits);
    McpHttpRequest anonymous =
        new McpHttpRequest(
            context,
            routed.request(),
            body,
            source,
            forwarded,
            limits,
            admission,
            authorizer,
            refusal -> metadata.challenge(routed, refusal));
    authenticator
        .authenticate(
            context,
            sender,
            anonymous.header(HttpHeaders.AUTHORIZATION),
            config -> new Authenticator.Target(metadata.verifiedBase(routed), path.server()))
        .onComplete(
            authentication -> {
              McpHttpRequest request = anonymous.by(sender.with(authentication));
              caller.set(request.caller());
              request.run(
                  () -> {
                    countConnection.accept(request.request(), request.caller());
                    route(request.withSelection());
                  });
            },
            cause -> anonymous.refuse(null, RpcException.of(cause)));
  }

  private void route(McpHttpRequest request) {
    String method = request.request().method().name();
    request.body().checkDeclaredSize();
    checkHeaders(request, method);
    String id = request.request().getHeader(HttpLink.SESSION_ID);
    String revision = request.header(McpHeaders.VERSION);
    HttpSession session = id == null ? null : sessions.get(id);
    ClusterPeer owner = session == null ? forwarder.nodeOfSession(request, id) : null;
    if (owner != null) {
      request.readBody(
          body ->
              forwarder.start(
                  request, owner, body, DialectDecoder.readRpc(body, request.limits())));
      return;
    }
    boolean ignoresId =
        McpRevision.SESSIONLESS.equals(revision)
            && (session == null || !session.speaks(McpRevision.SESSIONLESS));
    if (method.equals("POST") && (id == null || ignoresId)) {
      request.readBody(
          body -> withoutSession(request, DialectDecoder.readRpc(body, request.limits())));
      return;
    } else if (ignoresId) {
      request.response().putHeader("Allow", "POST, OPTIONS");
      throw new RpcException(405, "Revision " + revision + " has only POST.");
    } else if (id == null) {
      throw noSession();
    } else if (session == null || !session.accepts(request)) {
      throw HttpSession.unknown(request);
    } else if (revision != null && !session.speaks(revision)) {
      throw RpcException.invalidRequest(
          "The MCP-Protocol-Version is not supported. Send the one that initialize answered with.");
    }
    switch (method) {
      case "POST" -> session.post(request);
      case "GET" -> session.get(request);
      default -> session.delete(request);
    }
  }

  private static void checkHeaders(McpHttpRequest request, String method) {
    if (!METHODS.contains(method)) {
      request.response().putHeader("Allow", CorsHandler.METHODS);
      throw new RpcException(405, "The endpoint takes " + CorsHandler.METHODS + ".");
    } else if (method.equals("POST") && !request.hasJson()) {
      throw new RpcException(415, "Send the message with Content-Type: application/json.");
    } else if (!method.equals("DELETE")
        && !request.acceptsEvents()
        && !(method.equals("POST") && request.acceptsJson())) {
      throw new RpcException(406, "Send Accept: application/json, text/event-stream.");
    }
  }

  private void withoutSession(McpHttpRequest post, DecodeResult decoded) {
    if (!(decoded instanceof RpcMessage message)) {
      post.refuse((DecodeResult.Invalid) decoded);
      return;
    }
    ClusterPeer elsewhere = forwarder.betterNodeFor(post, message);
    boolean isSessionless = McpHeaders.isSessionless(post.header(McpHeaders.VERSION), message);
    try {
      if (elsewhere != null) {
        forwarder.start(post, elsewhere, message.text(), message);
      } else if (message.isRequest() && isSessionless) {
        McpHeaders.check(message, post::header);
        Context scopeLoop =
            sessionless.dispatch(
                post.context(),
                post.traced(message).withParamHeaders(post.request().headers()),
                post.source(),
                post::header,
                loop -> new SessionlessResponder(loop, post, message.id()));
        post.body().handOverTo(scopeLoop);
      } else if (message.isRequest() && message.is(RpcMessage.INITIALIZE)) {
        String id = idPrefix + UUID.randomUUID();
        HttpSession session = new HttpSession(post, clients, () -> sessions.remove(id));
        sessions.put(id, session);
        session.begin(post, post.traced(message), id);
      } else {
        drop(post, message, isSessionless);
      }
    } catch (RuntimeException e) {
      post.refuse(message, RpcException.of(e));
    }
  }

  /**
   * Answers a message that can reach no server. A wrong name is the more useful thing to report.
   */
  private void drop(McpHttpRequest post, RpcMessage message, boolean isSessionless) {
    String server = post.source().server();
    if (server != null) {
      authorizer.authorize(server, post.caller());
    }
    if (!isSessionless) {
      throw noSession();
    } else if (message.isResponse()) {
      throw RpcException.invalidRequest(
          "With no session, send an answer in the inputResponses of the next request.");
    }
    // The revision has no notifications over HTTP.
    post.response().setStatusCode(202).end();
  }

  private static RpcException noSession() {
    return RpcException.invalidRequest(
        "Begin with initialize, and then send the " + HttpLink.SESSION_ID + " of its answer.");
  }

  /** Returns how many calls wait for another node's answer. */
  public int forwardedCalls() {
    return forwarder.openCalls();
  }

  /** Ends, on one event loop, what a changed config does not allow any more. */
  public void revalidate(Context context) {
    sessionless.revalidate(context);
    sessionsOn(context).forEach(session -> session.revalidate(authorizer));
  }

  /** Ends the sessions on one event loop, and fails their calls. */
  public void stop(Context context) {
    sessionless.stop(context);
    sessionsOn(context).forEach(session -> session.close(EndReasons.stopping()));
  }

  private List<HttpSession> sessionsOn(Context context) {
    return sessions.values().stream().filter(session -> session.context == context).toList();
  }
}
