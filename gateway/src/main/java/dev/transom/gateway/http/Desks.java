package dev.transom.gateway.http;

import dev.transom.gateway.access.Principal;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.List;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * The {@link Desk} of each kind of caller that has lately sent a sessionless request. For any event
 * loop.
 */
final class Desks {
  private final Services services;
  private final ConcurrentMap<Key, Desk> desks = new ConcurrentHashMap<>();

  private record Key(Principal principal, @Nullable String origin) {}

  Desks(Services services) {
    this.services = services;
  }

  /** Takes a checked request, and brings it to its desk's event loop. */
  void serve(Post post, Message request) {
    Desk desk;
    try {
      desk =
          desks.computeIfAbsent(
              new Key(post.caller().pass().principal(), post.caller().origin()),
              key ->
                  new Desk(
                      post.context(), services, post.caller(), ended -> desks.remove(key, ended)));
    } catch (Failure refusal) {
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

  List<Desk> on(Context context) {
    return desks.values().stream().filter(desk -> desk.context == context).toList();
  }
}
