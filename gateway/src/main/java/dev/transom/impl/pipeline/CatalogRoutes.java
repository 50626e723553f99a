package dev.transom.impl.pipeline;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.catalog.ServerRoutes;
import dev.transom.impl.bridge.session.ArgumentValidator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.upstream.SessionCredentials;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The ways by which one client's catalog reaches its servers. Such a call passes only the
 * interceptors for each server, as the client's call to the catalog has been counted.
 */
record CatalogRoutes(
    ClientSessions factory, Supplier<CallSource> source, ClientUpstreams own, boolean sessionless)
    implements ServerRoutes {

  @Override
  public CallHandler to(String server) {
    return way(server, own, sessionless);
  }

  @Override
  public CallHandler to(String server, CallHandler end) {
    return way(server, new SharedLists(end), false);
  }

  @Override
  public ServerRoutes ofLatestCall() {
    CallSource latest = source.get();
    return new CatalogRoutes(factory, () -> latest, own, sessionless);
  }

  @Override
  public Predicate<String> offeredTools(String name) {
    Caller caller = source.get().caller();
    if (caller.permissions().tools().isEmpty()) {
      return tool -> true;
    }
    ServerConfig server = factory.authorizer.find(name, caller);
    return tool -> server != null && (server.offers(caller, tool) || isSignInTool(server, tool));
  }

  /** That tool is the gateway's own, and leads to whichever of the server's a caller may have. */
  private boolean isSignInTool(ServerConfig server, String tool) {
    SessionCredentials credentials = requireNonNull(own.credentials());
    return tool.equals(SignInTool.NAME)
        && credentials.takesSignIn(server)
        && !credentials.hasOwnSignIn(server);
  }

  private CallHandler way(String server, ClientUpstreams upstreams, boolean alone) {
    CallSource from = source.get().to(server);
    return call -> {
      InFlightCall state =
          new InFlightCall(call.request(), from.caller(), new SinkResponder(call.sink()));
      state.run(
          factory.pipeline.forServers(),
          new CallContext(
              call.request(), from, call.headers(), alone, true, upstreams, state, null));
      return state;
    };
  }

  /** A session of the gateway's own, which takes nothing but requests for lists. */
  private record SharedLists(CallHandler end) implements ClientUpstreams {
    @Override
    public @Nullable ServerConfig boundServer() {
      return null;
    }

    @Override
    public CallHandler handler(CallContext call) {
      return end;
    }

    @Override
    public boolean isOpen() {
      return true;
    }

    @Override
    public ClientFeatures features() {
      return ClientFeatures.NONE;
    }

    @Override
    public @Nullable SessionCredentials credentials() {
      return null;
    }

    @Override
    public SignInWaits signInWaits() {
      throw new IllegalStateException("A list never waits for a sign-in.");
    }

    @Override
    public void send(CallContext notification) {
      throw new IllegalStateException("A list is fetched with requests alone.");
    }

    @Override
    public @Nullable ArgumentValidator arguments(CallContext call) {
      return null;
    }

    @Override
    public InFlightInterceptor.Counter inFlight(CallContext call) {
      throw new IllegalStateException("The client's request for the list has been counted.");
    }

    @Override
    public boolean resumes(CallContext call) {
      return false;
    }
  }
}
