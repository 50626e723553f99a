package dev.transom.gateway.servers;

import dev.transom.bridge.revision.Mirror;
import dev.transom.bridge.session.Tenant;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.http.HttpLink;
import dev.transom.transports.http.KnownTransport;
import dev.transom.transports.link.Link;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.stdio.Command;
import dev.transom.transports.stdio.ProcessLink;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Starts processes and opens remote sessions on any event loop, and ends all that it opened. */
final class Links {
  /** What a process inherits. The rest of the gateway's environment may hold others' secrets. */
  private static final Pattern INHERITED =
      Pattern.compile(
          "HOME|LOGNAME|PATH|SHELL|TERM|USER|LANG|LANGUAGE|LC_\\w+|TZ|TMPDIR|JAVA_HOME"
              + "|(HTTPS?|NO|ALL)_PROXY|NODE_EXTRA_CA_CERTS|SSL_CERT_(FILE|DIR)"
              + "|(LOCAL)?APPDATA|COMSPEC|HOME(DRIVE|PATH)|PATHEXT|PROGRAMFILES|SYSTEM(DRIVE|ROOT)|TEMP|USER(NAME|PROFILE)",
          Pattern.CASE_INSENSITIVE);

  private final Vertx vertx;
  private final Limits limits;
  private final Map<String, String> inherited = new HashMap<>();
  private final ProcessSlots slots;
  private final HttpClient http;
  private final ConcurrentMap<Tenant, Future<Void>> open = new ConcurrentHashMap<>();
  private final ConcurrentMap<String, KnownTransport> transports = new ConcurrentHashMap<>();
  private volatile boolean stopping;

  Links(Vertx vertx, Limits limits, Map<String, String> environment) {
    this.vertx = vertx;
    this.limits = limits;
    this.slots = new ProcessSlots(limits.processes());
    this.http = HttpLink.newClient(vertx);
    environment.forEach(
        (name, value) -> {
          if (INHERITED.matcher(name).matches()) {
            inherited.put(name.equalsIgnoreCase("PATH") ? "PATH" : name, value);
          }
        });
  }

  Future<Link> connect(
      ServerConfig server, Map<String, String> inputs, Context context, Tenant tenant) {
    ServerLog log =
        new ServerLog(
            server.name(),
            Stream.concat(server.secrets().stream(), inputs.values().stream()).toList());
    if (server.launch() instanceof Launch.BuiltIn builtIn) {
      return builtIn.connector().connect(context, tenant);
    } else if (server.launch() instanceof Launch.Unsupported unsupported) {
      return Future.failedFuture(log.failure(Failure.BAD_GATEWAY, unsupported.why()));
    }
    Promise<Void> gone = Promise.promise();
    open.put(tenant, gone.future().andThen(done -> open.remove(tenant)));
    // Read after the entry is made: either stop() sees the entry, or this sees the flag.
    Future<Link> link =
        stopping
            ? Future.failedFuture(Servers.stopping())
            : start(server, inputs, context, tenant, log, gone);
    return link.onFailure(cause -> gone.tryComplete());
  }

  private Future<Link> start(
      ServerConfig server,
      Map<String, String> inputs,
      Context context,
      Tenant tenant,
      ServerLog log,
      Promise<Void> gone) {
    if (server.launch() instanceof Launch.Remote remote) {
      KnownTransport known =
          transports.computeIfAbsent(server.name(), name -> new KnownTransport(remote.sse()));
      return Future.succeededFuture(
          new Mirror(
              server.name(),
              limits,
              headers -> {
                HttpLink link =
                    new HttpLink(vertx, http, remote.endpoint(inputs), limits, log, known, headers);
                link.gone().onComplete(gone);
                return link;
              }));
    }
    Command command = ((Launch.Stdio) server.launch()).command(inherited, inputs);
    gone.future().onComplete(done -> slots.release(tenant));
    return Future.fromCompletionStage(slots.acquire(tenant), context)
        .compose(granted -> ProcessLink.start(context, command, limits, log))
        .map(
            link -> {
              link.ending().onComplete(begun -> slots.ending(tenant));
              link.gone().onComplete(gone);
              return link;
            });
  }

  Future<?> stop() {
    stopping = true;
    open.keySet().forEach(tenant -> tenant.evict(Servers.stopping()));
    return Future.join(List.copyOf(open.values()));
  }
}
