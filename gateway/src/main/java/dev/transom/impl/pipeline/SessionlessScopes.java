package dev.transom.impl.pipeline;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Takes each sessionless HTTP request to its caller's {@link SessionlessScope}. For any event loop.
 */
public final class SessionlessScopes {
  private final ClientSessions factory;
  private final String statePrefix;
  private final ConcurrentMap<Key, SessionlessScope> scopes = new ConcurrentHashMap<>();

  private record Key(Principal principal, @Nullable String origin) {}

  /**
   * Each {@code requestState} begins with {@code statePrefix}, by which any node finds this one.
   */
  public SessionlessScopes(ClientSessions factory, String statePrefix) {
    this.factory = factory;
    this.statePrefix = statePrefix;
  }

  /**
   * Dispatches a request on its scope's event loop, which is {@code context} if the scope is new.
   *
   * @param responder creates the responder for that event loop
   * @return that event loop
   */
  public Context dispatch(
      Context context,
      RpcMessage request,
      CallSource source,
      Function<String, @Nullable String> headers,
      Function<Context, Responder> responder) {
    Caller caller = source.caller();
    SessionlessScope scope =
        scopes.computeIfAbsent(
            new Key(caller.authentication().principal(), caller.origin()),
            key ->
                new SessionlessScope(
                    context, factory, statePrefix, source, ended -> scopes.remove(key, ended)));
    scope.context.runOnContext(
        v -> {
          if (scope.hasEnded()) {
            dispatch(context, request, source, headers, responder);
          } else {
            scope.dispatch(request, source, headers, responder.apply(scope.context));
          }
        });
    return scope.context;
  }

  /** Ends, on one event loop, what a changed config does not allow any more. */
  public void revalidate(Context context) {
    on(context).forEach(SessionlessScope::revalidate);
  }

  /** Ends the scopes of one event loop, and fails their calls. */
  public void stop(Context context) {
    on(context).forEach(scope -> scope.end(EndReasons.stopping()));
  }

  private List<SessionlessScope> on(Context context) {
    return scopes.values().stream().filter(scope -> scope.context == context).toList();
  }
}
