package dev.transom.impl.bridge.protocol.session;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.session.DetectedProtocol;
import dev.transom.impl.bridge.session.DetectedProtocol.Support;
import dev.transom.impl.bridge.session.ProtocolAdapter;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Initializes a session in the revision that its client and its server need.
 *
 * <p>The server gets {@code initialize} once: the client's own if that is what it sends first, and
 * else one from the gateway. A server that refuses it and answers {@code server/discover} is
 * sessionless, and from then on a {@link SessionEmulator} stands between the two. Sessionless
 * requests need no initialization, and pass as they are.
 */
public final class ProtocolNegotiator implements ProtocolAdapter {
  /** The default params. They offer no roots, as some servers let those replace their folders. */
  public static final JsonSlice GATEWAY_PARAMS =
      initializeParams(JsonSlice.of("{\"sampling\":{},\"elicitation\":{}}"));

  /** The params for a shared server, any of whose clients may show views of MCP Apps. */
  private static final JsonSlice RELAY_PARAMS =
      initializeParams(
          JsonSlice.of(
              """
              {"sampling":{},"elicitation":{},"extensions":\
              {"io.modelcontextprotocol/ui":{"mimeTypes":["text/html;profile=mcp-app"]}}}\
              """));

  /** Error codes that say nothing about the server's revision. */
  public static final Set<Integer> REVISION_NEUTRAL_CODES =
      Set.of(
          RpcException.UNAUTHORIZED,
          RpcException.FORBIDDEN,
          RpcException.TOO_MANY,
          RpcException.TIMEOUT);

  /** How long discovery may take. The server is up, as it has just answered. */
  private static final Duration DISCOVER_TIMEOUT = Duration.ofSeconds(5);

  private final Host host;
  private final DetectedProtocol detected;
  private final JsonSlice defaultParams;
  private final boolean translates;
  private final Promise<RpcMessage> initializeResponse = Promise.promise();

  /** The methods of the open requests whose end is translated: listens, and early pings. */
  private final Map<IdKey, String> watched = new HashMap<>(0);

  private @Nullable SessionEmulator emulator;
  private boolean started;
  private boolean initializedSent;
  private boolean stopped;

  private ProtocolNegotiator(Host host, JsonSlice defaultParams, boolean translates) {
    this.host = host;
    this.detected = host.server().protocol();
    this.defaultParams = defaultParams;
    this.translates = translates;
  }

  /** Returns a factory that initializes with {@code params} if the client does not. */
  public static Function<Host, ProtocolAdapter> with(JsonSlice params) {
    return host -> new ProtocolNegotiator(host, params, true);
  }

  /** Returns an adapter that translates nothing, for a session that carries other sessions. */
  public static ProtocolAdapter forRelay(Host host) {
    return new ProtocolNegotiator(host, RELAY_PARAMS, false);
  }

  /** Tells whether a request is of a session that began with an earlier server of this name. */
  public static boolean needsNewSession(Upstream server, RpcMessage request) {
    return server.protocol().support() == Support.ONLY_SESSIONLESS
        && !request.is(RpcMessage.INITIALIZE)
        && !request.is(RpcMessage.PING)
        && !RequestMeta.isSessionless(request);
  }

  public static RpcException revisionChanged(Upstream server) {
    return server.failure(
        RpcException.UNAVAILABLE, "has changed its revision of MCP. Begin a new session.");
  }

  public static JsonSlice initializeParams(JsonSlice capabilities) {
    return JsonSlice.object()
        .put("protocolVersion", McpRevision.WITH_SESSIONS)
        .put("capabilities", capabilities)
        .put("clientInfo", McpRevision.GATEWAY)
        .build();
  }

  @Override
  public Future<RpcMessage> initialize(RpcMessage request) {
    if (started) {
      return initializeResponse.future().map(response -> inRevisionOf(request, response));
    }
    open(request).onComplete(initializeResponse);
    // After the client has its answer, whose handler is added to the future next.
    return initializeResponse
        .future()
        .andThen(response -> host.context().runOnContext(v -> endIfRefused(response.result())));
  }

  /** Lowers the revision to the client's. It would refuse a newer one, and those only add. */
  private static RpcMessage inRevisionOf(RpcMessage initialize, RpcMessage initializeResponse) {
    String requested = ShallowObject.of(initialize.params()).string("protocolVersion");
    return requested != null
            && McpRevision.hasSessions(requested)
            && requested.compareTo(McpRevision.agreedIn(initializeResponse)) < 0
        ? initializeResponse.withResult(
            ShallowObject.of(initializeResponse.result()).put("protocolVersion", requested))
        : initializeResponse;
  }

  @Override
  public Future<?> ready() {
    if (!started) {
      JsonSlice id = JsonSlice.quote("transom-greeting");
      open(RpcMessage.call(id, RpcMessage.INITIALIZE, defaultParams))
          .onSuccess(
              response -> {
                if (response.failure() == null) {
                  toServer(RpcMessage.call(null, RpcMessage.INITIALIZED, null));
                }
                endIfRefused(response);
                initializeResponse.complete(response);
              });
    }
    return initializeResponse.future();
  }

  /** Lets a ping or a sessionless request through before {@code initialize}. */
  @Override
  public Future<?> readyFor(RpcMessage message) {
    return !started && (message.is(RpcMessage.PING) || RequestMeta.isSessionless(message))
        ? host.connect()
        : ready();
  }

  private Future<RpcMessage> open(RpcMessage initialize) {
    started = true;
    if (detected.support() == Support.ONLY_SESSIONLESS) {
      return emulate(
          initialize,
          discover(initialize),
          () -> {
            detected.set(Support.UNKNOWN);
            return host.request(initialize);
          });
    }
    return host.request(initialize).compose(response -> discoverIfRefused(initialize, response));
  }

  private Future<RpcMessage> discoverIfRefused(RpcMessage initialize, RpcMessage response) {
    RpcException refusal = response.failure();
    if (refusal == null || REVISION_NEUTRAL_CODES.contains(refusal.code())) {
      return Future.succeededFuture(response);
    }
    Clock clock = Clock.of(host.context().owner());
    Future<RpcMessage> discovered =
        clock.completeWithin(DISCOVER_TIMEOUT, discover(initialize), response);
    return emulate(
        initialize,
        discovered,
        () -> {
          // If only a sessionless server refuses so, the cause is what stopped the discovery.
          RpcException cause = discovered.result().failure();
          boolean isSessionless = McpRevision.isSessionlessCode(refusal.code());
          return Future.succeededFuture(
              isSessionless && cause != null && cause.code() > 0
                  ? initialize.errorResponse(cause)
                  : response);
        });
  }

  private Future<RpcMessage> discover(RpcMessage initialize) {
    ShallowObject params = RequestMeta.ofInitialize(initialize).addTo(ShallowObject.none());
    return host.request(McpRevision.DISCOVER, params.build());
  }

  private Future<RpcMessage> emulate(
      RpcMessage initialize,
      Future<RpcMessage> discovered,
      Supplier<Future<RpcMessage>> otherwise) {
    return discovered.compose(
        discovery -> {
          RpcException refusal = discovery.failure();
          if (refusal != null && refusal.code() == RpcException.UNAUTHORIZED) {
            // A sessionless server may refuse initialize before it looks for a token.
            return Future.succeededFuture(initialize.errorResponse(refusal));
          } else if (stopped || !ResultTranslator.isDiscovery(discovery)) {
            return otherwise.get();
          }
          detected.set(Support.ONLY_SESSIONLESS);
          if (!translates) {
            return otherwise.get();
          }
          emulator = new SessionEmulator(host, initialize, discovery);
          return emulator.initialize(initialize);
        });
  }

  private void endIfRefused(RpcMessage response) {
    RpcException refusal = response.failure();
    if (refusal != null && (translates || detected.support() != Support.ONLY_SESSIONLESS)) {
      // The gateway's own codes are positive, and their messages already name the server.
      String what = "refused to initialize: " + refusal.getMessage();
      host.end(
          refusal.code() > 0 ? refusal : host.server().failure(RpcException.BAD_GATEWAY, what));
    }
  }

  @Override
  public boolean isTimed(RpcMessage request) {
    return !request.is(McpRevision.LISTEN);
  }

  @Override
  public void toServer(RpcMessage message) {
    if (emulator != null) {
      emulator.fromClient(message);
      return;
    } else if (message.is(RpcMessage.INITIALIZED)) {
      if (initializedSent
          || (initializeResponse.future().isComplete()
              && initializeResponse.future().result().failure() != null)) {
        return;
      }
      initializedSent = true;
    } else if (message.is(McpRevision.LISTEN) || (!started && message.is(RpcMessage.PING))) {
      watched.put(IdKey.of(message.id().copy()), message.method());
    } else if (message.is(RpcMessage.CANCELLED)) {
      watched.remove(IdKey.of(message.cancelledId()));
    }
    host.write(message);
  }

  @Override
  public void fromServer(RpcMessage message) {
    boolean mayBeWatched = !watched.isEmpty() && message.isResponse();
    if (mayBeWatched && RpcMessage.PING.equals(watched.remove(IdKey.of(message.id())))) {
      // A sessionless server has no ping, but its refusal is as good a sign of life.
      RpcException failure = message.failure();
      host.receive(
          failure != null && failure.code() < 0
              ? message.response(JsonSlice.EMPTY_OBJECT)
              : message);
    } else if (message.is(RpcMessage.PING)
        && message.isRequest()
        && started
        && !initializeResponse.future().isComplete()) {
      // The client cannot be reached before it has its initialize result.
      host.write(message.response(JsonSlice.EMPTY_OBJECT));
    } else if (emulator != null) {
      emulator.fromServer(message);
    } else if (message.is(RpcMessage.CANCELLED)
        && watched.remove(IdKey.of(message.cancelledId()), McpRevision.LISTEN)) {
      host.receive(SubscriptionFilter.finalResult(message.cancelledId()));
    } else {
      host.receive(message);
    }
  }

  @Override
  public void stop() {
    stopped = true;
    if (emulator != null) {
      emulator.stop();
    }
  }
}
