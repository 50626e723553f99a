package dev.transom.gateway.http;

import dev.transom.bridge.catalog.SessionlessCatalog;
import dev.transom.bridge.revision.HeaderGuard;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.revision.Sessionless;
import dev.transom.bridge.session.Callee;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.Reply;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Serves the sessionless requests of all callers with equal rights. It lives on the event loop
 * where the first came, and the others are brought there.
 */
final class Desk {
  final Context context;
  private final Services services;
  private final Caller caller;
  private final SessionlessCatalog catalog;
  private final Map<Key, Entry> servers = new HashMap<>();

  /** A published name can pass to a page of another origin, which is another server. */
  private record Key(String name, @Nullable String publisher) {}

  private record Entry(Sessionless server, Callee guarded) {}

  Desk(Context context, Services services, Caller caller) {
    this.context = context;
    this.services = services;
    this.caller = caller;
    this.catalog =
        new SessionlessCatalog(
            context, services.limits(), services.servers().directory(caller), this::server);
  }

  /** Takes a checked request for one server, or with no name for the catalog. From any thread. */
  void serve(Post post, @Nullable String name, Message request) {
    context.runOnContext(
        v -> {
          try {
            new Call(post, request).start(name == null ? catalog : server(name));
          } catch (Failure refusal) {
            post.refuse(request.id(), refusal);
          }
        });
  }

  private Callee server(String name) {
    ServerConfig config = services.servers().permitted(name, caller);
    if (!config.inputs().isEmpty()) {
      return inquiry -> inquiry.refuse(config.missingInput());
    }
    Key key =
        new Key(
            config.name(),
            config.launch() instanceof Launch.Published published
                ? published.offer().origin()
                : null);
    Entry entry = servers.get(key);
    if (entry == null) {
      servers.values().removeIf(other -> other.server.isUnused());
      Sessionless server =
          new Sessionless(
              context,
              services.servers().server(config, Map.of(), caller),
              services.limits(),
              () -> {});
      entry = new Entry(server, new HeaderGuard(config.name(), services.limits(), server));
      servers.put(key, entry);
    }
    return entry.guarded;
  }

  void end(Failure reason) {
    catalog.end(reason);
    List.copyOf(servers.values()).forEach(entry -> entry.server.end(reason));
  }

  private final class Call implements Reply.Source {
    private final Post post;
    private final Message request;
    private Callee.Handle handle = Callee.Handle.OVER;

    Call(Post post, Message request) {
      this.post = post;
      this.request = request;
    }

    void start(Callee callee) {
      Reply reply =
          new Reply(
              context,
              post.request(),
              services.limits(),
              post.takesJson(),
              post.takesEvents(),
              this);
      handle =
          callee.call(
              new Callee.Inquiry(
                  request,
                  post::header,
                  message -> {
                    if (message.isResponse()) {
                      reply.answer(message, Revision.status(message));
                    } else {
                      reply.send(message, request.id());
                    }
                  }));
    }

    @Override
    public void setPaused(boolean paused) {
      handle.setPaused(paused);
    }

    @Override
    public void cancel() {
      handle.cancel();
    }
  }
}
