package dev.transom.gateway.http;

import dev.transom.bridge.catalog.SessionlessCatalog;
import dev.transom.bridge.revision.HeaderGuard;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.revision.Sessionless;
import dev.transom.bridge.session.Callee;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Seats;
import dev.transom.gateway.audit.Traffic;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Servers;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.http.Reply;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Serves the sessionless requests of all callers with equal rights. It lives on the event loop
 * where the first came, counts as one session, and ends when it holds nothing.
 */
final class Desk {
  private static final Duration LOOK = Duration.ofSeconds(5);

  final Context context;
  private final Services services;
  private final Seats.Seat seat;
  private final Consumer<Desk> forget;
  private final SessionlessCatalog catalog;
  private final Map<Object, Entry> servers = new HashMap<>();
  private final Set<Call> calls = new HashSet<>();
  private final Alarm look;
  private boolean ended;

  /** As of its latest request. */
  private Caller caller;

  /** A published name can pass to another publisher, which is another server. */
  private record Publisher(String name, String principal, String origin) {}

  private record Entry(ServerConfig config, Sessionless server, Callee guarded) {}

  Desk(Context context, Services services, Caller caller, Consumer<Desk> forget) {
    this.context = context;
    this.services = services;
    this.caller = caller;
    this.seat = services.sessions.take(caller);
    this.forget = forget;
    this.look = new Alarm(context.owner(), this::endIfUnused);
    this.catalog =
        new SessionlessCatalog(
            context, services.limits(), services.servers.directory(caller), this::server);
  }

  boolean hasEnded() {
    return ended;
  }

  void serve(Post post, Message request) {
    String name = post.name();
    caller = post.caller();
    look.ringWithin(LOOK);
    try {
      Callee callee = name == null ? catalog : server(name);
      new Call(post, request).start(callee, request);
    } catch (Failure refusal) {
      post.refuse(request, refusal);
    }
  }

  private Callee server(String name) {
    ServerConfig config = services.servers.permitted(name, caller);
    if (!config.inputs().isEmpty()) {
      return inquiry -> inquiry.refuse(config.missingInput());
    }
    Object key =
        config.launch() instanceof Launch.Published published
            ? new Publisher(
                config.name(), published.offer().principal(), published.offer().origin())
            : config;
    Entry entry = servers.get(key);
    if (entry == null) {
      servers.values().removeIf(other -> other.server.isUnused());
      Sessionless server =
          new Sessionless(
              context,
              services.servers.server(config, Map.of(), caller),
              services.limits(),
              () -> {});
      server.markStates(services.cluster.mark());
      entry = new Entry(config, server, new HeaderGuard(config.name(), services.limits(), server));
      servers.put(key, entry);
    }
    return entry.guarded;
  }

  /** Ends what a changed config does not allow any more. */
  void review() {
    for (Call call : List.copyOf(calls)) {
      if (!services.isUnchanged(call.post.caller())) {
        call.fail(Servers.revoked());
      }
    }
    if (calls.isEmpty() && !services.isUnchanged(caller)) {
      end(Servers.revoked());
      return;
    }
    for (Entry entry : List.copyOf(servers.values())) {
      if (!services.servers.stillPermits(entry.config, caller)) {
        servers.values().remove(entry);
        entry.server.end(Servers.changed(entry.config.name()));
      }
    }
  }

  private void endIfUnused() {
    if (calls.isEmpty() && servers.values().stream().allMatch(entry -> entry.server.isUnused())) {
      end(Session.clientLeft());
    } else {
      look.ringWithin(LOOK);
    }
  }

  void end(Failure reason) {
    ended = true;
    forget.accept(this);
    look.cancel();
    seat.leave();
    catalog.end(reason);
    List.copyOf(servers.values()).forEach(entry -> entry.server.end(reason));
  }

  /** An idle connection keeps its last call, so that must let go of its messages. */
  private final class Call implements Reply.Source {
    private final Post post;
    private final JsonText id;
    private final Reply reply;
    private final Traffic.Call record;
    private Callee.Handle handle = Callee.Handle.OVER;

    Call(Post post, Message request) {
      this.post = post;
      this.id = request.id().copy();
      this.record = post.begin(request);
      this.reply =
          new Reply(
              context,
              post.request(),
              services.limits(),
              post.takesJson(),
              post.takesEvents(),
              this);
    }

    void start(Callee callee, Message request) {
      calls.add(this);
      try {
        Callee.Handle started = callee.call(new Callee.Inquiry(request, post::header, this::take));
        handle = calls.contains(this) ? started : handle;
      } catch (Failure refusal) {
        fail(refusal);
      }
    }

    private void take(Message message) {
      if (message.isResponse()) {
        finish();
        reply.answer(message, Revision.status(message));
        record.answered(message);
      } else {
        reply.send(message, id);
      }
    }

    void fail(Failure reason) {
      Callee.Handle work = handle;
      take(Message.error(id, reason));
      work.cancel();
    }

    private void finish() {
      calls.remove(this);
      handle = Callee.Handle.OVER;
    }

    @Override
    public void setPaused(boolean paused) {
      handle.setPaused(paused);
    }

    @Override
    public void cancel() {
      Callee.Handle work = handle;
      finish();
      record.cancelled();
      work.cancel();
    }
  }
}
