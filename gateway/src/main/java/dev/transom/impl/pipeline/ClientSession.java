package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.Permissions;
import dev.transom.impl.bridge.catalog.CatalogSession;
import dev.transom.impl.bridge.catalog.ServerDirectory;
import dev.transom.impl.bridge.catalog.ServerRoutes;
import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.protocol.sessionless.SessionlessCallHandler;
import dev.transom.impl.bridge.publication.TabChoice;
import dev.transom.impl.bridge.session.ArgumentValidator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.McpSession;
import dev.transom.impl.bridge.session.RenewingSession;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.credential.SignInRequired;
import dev.transom.impl.limit.Permit;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.SessionCredentials;
import io.vertx.core.Context;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What one client has with one server, or with the catalog. An endpoint gives it the client's
 * messages, and it hides the upstream sessions that those run on. It belongs to one event loop.
 *
 * <p>Nothing is taken or started until a call has been let through, or {@link #bind} is called.
 */
public final class ClientSession implements ClientUpstreams {
  private final Context context;
  private final ClientSessions factory;
  private final Limits limits;
  private final Supplier<CallSource> source;
  private final SessionListener listener;
  private final Dispatcher dispatcher;
  private final InFlightInterceptor.Counter inFlight;
  private final SessionCredentials credentials;
  private final McpSession session;
  private final ListChangeNotifier lists;

  /** Outlasts an upstream session that has timed out. */
  private final TabChoice tab = TabChoice.onConnect();

  private volatile @Nullable ServerConfig server;

  /** Who has last called the catalog. Requests that overlap may have different tokens. */
  private CallSource latestCall;

  private @Nullable ServerPoolEntry sessionless;
  private @Nullable SubscriptionCounter subscriptions;
  private @Nullable Elicitations elicitations;
  private @Nullable SignInWaits signInWaits;
  private @Nullable SessionApprovals approvals;
  private @Nullable Permit permit;
  private ClientFeatures features = ClientFeatures.NONE;
  private boolean listening;
  private boolean paused;
  private boolean closed;

  ClientSession(
      Context context,
      ClientSessions factory,
      Supplier<CallSource> source,
      SessionListener listener) {
    this.context = context;
    this.factory = factory;
    this.source = source;
    this.latestCall = source.get();
    this.limits = limits();
    this.listener = listener;
    this.dispatcher = new Dispatcher(factory.pipeline, this);
    this.inFlight = new InFlightInterceptor.Counter(limits, () -> 0);
    this.credentials = factory.credentials(context, source, this::onCredentialChanged);
    this.session =
        source.get().server() == null
            ? newCatalog()
            : new RenewingSession(
                ProtocolNegotiator.GATEWAY_PARAMS, this::newUpstream, new FromServer());
    this.lists =
        new ListChangeNotifier(
            context, session, dispatcher, listener, latestCall.caller().permissions());
  }

  private CatalogSession newCatalog() {
    ServerDirectory directory = factory.directory(source.get(), credentials);
    ServerRoutes routes = new CatalogRoutes(factory, () -> latestCall, this, false);
    return new CatalogSession(context, limits, directory, routes, listener);
  }

  private UpstreamSession newUpstream(JsonSlice initializeParams, SessionListener renewer) {
    var protocol = ProtocolNegotiator.with(initializeParams);
    return new UpstreamSession(context, upstream(), limits(), protocol, renewer);
  }

  private Upstream upstream() {
    ServerConfig bound = requireNonNull(server);
    return factory.upstreams.create(bound, credentials.current(bound), source.get().caller(), tab);
  }

  /** Ends what ran on a server's earlier credential. The client's own session goes on. */
  private void onCredentialChanged(String name, boolean replaced) {
    boolean wasOpen = session.isOpen();
    if (replaced && session instanceof CatalogSession catalog) {
      catalog.endUpstream(name, EndReasons.credentialChanged(name));
    } else if (replaced) {
      endSessions(EndReasons.credentialChanged(name));
    }
    lists.onCredentialChanged(name, wasOpen);
    if (signInWaits != null) {
      signInWaits.onCredentialChanged(name);
    }
  }

  /** Takes any message of the client's session. */
  public void dispatch(RpcMessage message, CallSource from, Responder responder) {
    if (message.isCancellation()) {
      dispatcher.cancel(message);
      responder.onNoResponse();
    } else if (message.isResponse() && elicitations != null && elicitations.onResponse(message)) {
      responder.onNoResponse();
    } else if (message.isResponse() || (message.isNotification() && isForNobody(from))) {
      session.send(message);
      responder.onNoResponse();
    } else {
      if (message.is(RpcMessage.INITIALIZE)) {
        features = ClientFeatures.ofInitialize(message);
      }
      lists.onRequest(message);
      if (session instanceof CatalogSession) {
        latestCall = from;
      }
      dispatcher.dispatch(message, from, null, false, responder);
    }
  }

  @Override
  public ClientFeatures features() {
    return features;
  }

  /**
   * Tells whether a notification is dropped, where it could start a session. A sessionless client
   * wants none, and the SDK's client only ever tells of one that has ended.
   */
  private boolean isForNobody(CallSource from) {
    return !session.isOpen() && (sessionless != null || from.route() == CallSource.Route.JAVA);
  }

  /** Takes a sessionless request. It runs beside the session, on a pool that ends with this. */
  public void dispatchSessionless(RpcMessage request, CallSource from, Responder responder) {
    dispatcher.dispatch(request, from, null, true, responder);
  }

  /** Answers a request of the server in the client's place. */
  public void answerServer(RpcMessage response) {
    session.send(response);
  }

  /** Settles the server ahead of any call, or throws why the client cannot have it. */
  public void bind() {
    if (server == null) {
      CallSource now = source.get();
      bindTo(factory.authorizer.authorize(requireNonNull(now.server()), now.caller()));
    }
  }

  private void bindTo(@Nullable ServerConfig authorized) {
    CallSource.Route route = source.get().route();
    boolean first = permit == null && route != CallSource.Route.JAVA;
    if (first) {
      permit = factory.sessionLimiter.acquire(source.get().caller());
    }
    server = authorized;
    // A socket's sessions need no eviction, since they end with the socket.
    if (first && route == CallSource.Route.HTTP) {
      requireNonNull(permit).evictWhenIdle(session.evictable());
    }
  }

  /**
   * Takes a caller with another token, or under a new config, and returns whether the session may
   * go on. If it may, and with other tools, the client is told so. For any thread.
   */
  public boolean revalidate(Caller caller) {
    ServerConfig bound = server;
    Permissions now = caller.permissions();
    // A catalog is made for one set of servers.
    boolean permits =
        bound == null
            ? now.equalsApartFromTools(source.get().caller().permissions())
            : factory.authorizer.stillPermits(bound, caller);
    if (permits) {
      lists.onPermissions(now);
    }
    return permits;
  }

  /**
   * Ends the upstream sessions if the config or the token does not allow them any more, and returns
   * why. The next call then goes to whichever server has the name.
   */
  public @Nullable RpcException unbindIfDenied() {
    ServerConfig bound = server;
    Caller caller = source.get().caller();
    if (bound == null || revalidate(caller)) {
      return null;
    }
    RpcException reason = factory.authorizer.denial(bound, caller);
    endUpstream(reason);
    server = null;
    return reason;
  }

  /** Ends the upstream sessions, and fails the calls in flight. A later call opens new ones. */
  public void endUpstream(RpcException reason) {
    endSessions(reason);
    dispatcher.fail(caller -> true, reason);
  }

  private void forgetSubscriptions() {
    if (subscriptions != null) {
      subscriptions.close();
      subscriptions = null;
    }
  }

  private void endSessions(RpcException reason) {
    forgetSubscriptions();
    session.end(reason);
    ServerPoolEntry ending = sessionless;
    sessionless = null;
    if (ending != null) {
      ending.pool().end(reason);
    }
  }

  public void close(RpcException reason) {
    closed = true;
    credentials.close();
    endUpstream(reason);
    if (permit != null) {
      permit.release();
    }
  }

  /** See {@link McpSession#setListening}. */
  public void setListening(boolean listening, boolean hasStream) {
    this.listening = listening;
    session.setListening(listening, hasStream);
  }

  /** Stops or resumes what comes from the server, for a client that reads slowly. */
  public void setPaused(boolean paused) {
    this.paused = paused;
    session.setPaused(paused);
    if (sessionless != null) {
      sessionless.pool().setPaused(paused);
    }
  }

  public boolean writeQueueFull() {
    return session.writeQueueFull() || (sessionless != null && sessionless.pool().writeQueueFull());
  }

  /** Returns the responders of the calls in flight, oldest first. */
  public List<Responder> responders() {
    return dispatcher.responders();
  }

  @Override
  public @Nullable ServerConfig boundServer() {
    return server;
  }

  @Override
  public SessionCredentials credentials() {
    return credentials;
  }

  @Override
  public SignInWaits signInWaits() {
    if (signInWaits == null) {
      signInWaits = new SignInWaits(context, credentials, elicitations());
    }
    return signInWaits;
  }

  @Override
  public SessionApprovals approvals() {
    if (approvals == null) {
      approvals = new SessionApprovals(elicitations(), source, session);
    }
    return approvals;
  }

  private Elicitations elicitations() {
    if (elicitations == null) {
      elicitations = new Elicitations(listener::onMessage, () -> listening);
    }
    return elicitations;
  }

  private Limits limits() {
    return factory.limitsOf(source.get().caller());
  }

  @Override
  public CallHandler handler(CallContext call) {
    if (call.sessionless()) {
      return sessionless(call).handler();
    }
    McpSession bound = bound(call);
    if (call.authorized() != null && SubscriptionCounter.appliesTo(call.request())) {
      subscriptions().count(call.server().name(), call.request());
    }
    return bound instanceof CatalogSession catalog && call.authorized() != null
        ? catalog.upstream(call.server().name())
        : bound.open();
  }

  @Override
  public boolean isOpen() {
    return session.isOpen();
  }

  @Override
  public void send(CallContext notification) {
    bound(notification).open();
    session.send(notification.request());
  }

  @Override
  public ArgumentValidator arguments(CallContext call) {
    if (call.sessionless()) {
      return sessionless(call).pool().arguments();
    }
    return bound(call) instanceof CatalogSession catalog
        ? catalog.upstream(call.server().name()).arguments()
        : ((RenewingSession) session).open().arguments();
  }

  @Override
  public InFlightInterceptor.Counter inFlight(CallContext call) {
    return call.sessionless() ? sessionless(call).inFlight() : inFlight;
  }

  @Override
  public boolean resumes(CallContext call) {
    return sessionless != null && sessionless.pool().resumes(call.request());
  }

  private SubscriptionCounter subscriptions() {
    if (subscriptions == null) {
      subscriptions =
          new SubscriptionCounter(
              new MemoryReservation(
                  context, limits, () -> endUpstream(MemoryReservation.limitExceeded())));
    }
    return subscriptions;
  }

  /** Returns the session, bound to the call's server if this is the first call to get so far. */
  private McpSession bound(CallContext call) {
    if (closed) {
      throw EndReasons.clientLeft();
    } else if (server == null) {
      bindTo(session instanceof CatalogSession ? null : call.server());
    }
    return session;
  }

  private ServerPoolEntry sessionless(CallContext call) {
    bound(call);
    if (sessionless == null) {
      Limits now = limits();
      SessionlessCallHandler pool =
          new SessionlessCallHandler(context, upstream(), now, listener::onDrain);
      pool.setPaused(paused);
      sessionless = new ServerPoolEntry(call.server(), pool, pool, now);
    }
    return sessionless;
  }

  /** Keeps the end of a session with one server from the client, if its credential is the cause. */
  private final class FromServer implements SessionListener {
    @Override
    public void onMessage(RpcMessage message) {
      listener.onMessage(message);
    }

    @Override
    public void onDrain() {
      listener.onDrain();
    }

    @Override
    public void onEnd(RpcException reason) {
      forgetSubscriptions();
      boolean overHttp = source.get().route() == CallSource.Route.HTTP;
      // An HTTP session would end too, and with it the call that is to wait for the sign-in.
      boolean awaitsSignIn =
          overHttp && reason.code() == RpcException.UNAUTHORIZED && takesSignIn(reason);
      if (closed || !(awaitsSignIn || EndReasons.isCredentialChange(reason))) {
        listener.onEnd(reason);
        return;
      }
      if (overHttp) {
        // The next one connects at its first call. Until then, its idle time bounds the client's.
        requireNonNull(permit).evictWhenIdle(session.evictable());
      }
      listener.onDrain();
    }

    private boolean takesSignIn(RpcException reason) {
      return SignInRequired.is(reason) || credentials.takesSignIn(requireNonNull(server));
    }
  }
}
