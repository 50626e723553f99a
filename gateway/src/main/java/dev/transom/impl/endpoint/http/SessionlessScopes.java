package dev.transom.impl.endpoint.http;

import dev.transom.impl.auth.Principal;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * The {@link SessionlessScope} of each kind of caller that has lately sent a sessionless request.
 * For any event loop.
 */
final class SessionlessScopes {
  private final Services services;
  private final ConcurrentMap<Key, SessionlessScope> desks = new ConcurrentHashMap<>();

  private record Key(Principal principal, @Nullable String origin) {}

  SessionlessScopes(Services services) {
    this.services = services;
  }

  /** Takes a checked request, and brings it to its desk's event loop. */
  void serve(McpHttpRequest post, RpcMessage request) {
    SessionlessScope desk;
    try {
      desk =
          desks.computeIfAbsent(
              new Key(post.caller().authentication().principal(), post.caller().origin()),
              key ->
                  new SessionlessScope(
                      post.context(), services, post.caller(), ended -> desks.remove(key, ended)));
    } catch (RpcException refusal) {
      post.refuse(request, refusal);
      return;
    }
    desk.context.runOnContext(
        v -> {
          if (desk.hasEnded()) {
            serve(post, request);
          } else {
            desk.serve(post, request);
          }
        });
  }

  List<SessionlessScope> on(Context context) {
    return desks.values().stream().filter(desk -> desk.context == context).toList();
  }
}
