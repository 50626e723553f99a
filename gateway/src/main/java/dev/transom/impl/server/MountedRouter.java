package dev.transom.impl.server;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.pipeline.AdmissionControl;
import dev.transom.impl.transport.http.server.HttpBodies;
import dev.transom.impl.transport.netty.ConnectionContexts;
import dev.transom.impl.transport.netty.HttpChannel;
import dev.transom.impl.transport.netty.RequestViews;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves the gateway's routes on a program's servers.
 *
 * <p>The router that the program mounts only claims the gateway's paths. It hands each request for
 * one, without the mount point, to a private router on the connection's event loop, which has the
 * same routes as the gateway's own port. So neither side's headers, failures and error handlers
 * reach the other's requests.
 */
final class MountedRouter {
  private static final Logger LOG = LoggerFactory.getLogger(MountedRouter.class);
  private static final String PROGRAM_CONTEXT = "transom.programContext";
  private static final String BODY_LOST =
      "A handler ahead of Transom's router has let the request pass unread, or has read it. One"
          + " that waits must call request.pause() first, and one that reads must be a"
          + " BodyHandler.";

  /** How often, and how far apart, a stop looks whether the last answers have been written. */
  private static final int STOP_POLLS = 25;

  private static final long STOP_POLL_MILLIS = 10;

  private final Context deployment;
  private final GatewayRouter routes;
  private final AdmissionControl admission;
  private final Supplier<Limits> limits;
  private final ConnectionContexts contexts;
  private final ConcurrentMap<Context, Loop> loops = new ConcurrentHashMap<>();
  private final AtomicBoolean warned = new AtomicBoolean();
  private volatile boolean stopped;

  MountedRouter(
      Context deployment,
      GatewayRouter routes,
      AdmissionControl admission,
      Supplier<Limits> limits) {
    this.deployment = deployment;
    this.routes = routes;
    this.admission = admission;
    this.limits = limits;
    this.contexts = new ConnectionContexts(deployment);
  }

  /** Returns the program's context of a request, or null if it has come to the gateway's port. */
  static @Nullable RoutingContext programContext(RoutingContext routed) {
    return routed.get(PROGRAM_CONTEXT);
  }

  Router create() {
    Router router = Router.router(deployment.owner());
    routes.claimPaths(router, this::handOver);
    router.route().handler(this::claimMountPoint);
    return router;
  }

  /** Serves the console also at the mount point with no last slash, which no path can match. */
  private void claimMountPoint(RoutingContext program) {
    if (program.request().method().equals(HttpMethod.GET) && relativePath(program).equals("/")) {
      handOver(program);
    } else {
      program.next();
    }
  }

  /** Runs on whichever thread the program's last handler did. */
  private void handOver(RoutingContext program) {
    HttpServerRequest request = program.request();
    Buffer body = readBody(program);
    if (stopped) {
      refuseAsStopped(program);
      return;
    } else if (isBodyLost(request, body)) {
      if (!warned.getAndSet(true)) {
        LOG.error(BODY_LOST);
      }
      refuse(program, 500, BODY_LOST);
      return;
    }
    Context context = contexts.of(request.connection());
    Loop loop = loops.computeIfAbsent(context, Loop::new);
    HttpServerRequest adopted = RequestViews.adopt(request, relativePath(program), context, body);
    if (!HttpChannel.isHttp1(request)) {
      // Later versions forbid this header.
      program.addHeadersEndHandler(
          v -> program.response().headers().remove(HttpHeaders.CONNECTION));
    } else if (HttpBodies.expectsContinue(adopted)) {
      HttpBodies.closeUnlessContinued(adopted);
    }
    program.addEndHandler(
        done ->
            ConnectionContexts.emit(context, () -> loop.requests.onAnswered(adopted.response())));
    ConnectionContexts.emit(context, () -> loop.handle(adopted, program));
  }

  /** Returns what is left of a request that has ended, or null if its events have yet to come. */
  private static @Nullable Buffer readBody(RoutingContext program) {
    return program.request().isEnded()
        ? requireNonNullElse(program.body().buffer(), Buffer.buffer())
        : null;
  }

  /** An upgrade needs the request's end too. A form, which no route takes, counts as no body. */
  private static boolean isBodyLost(HttpServerRequest request, @Nullable Buffer body) {
    // HTTP/2 also counts the bytes that wait for a paused request.
    return body == null
        ? HttpChannel.isHttp1(request) && request.bytesRead() > 0
        : request.canUpgradeToWebSocket()
            || (body.length() == 0 && request.bytesRead() > 0 && !request.isExpectMultipart());
  }

  private static String relativePath(RoutingContext program) {
    String mountPoint = requireNonNullElse(program.mountPoint(), "");
    String path = program.normalizedPath();
    int start = mountPoint.length() - (mountPoint.endsWith("/") ? 1 : 0);
    return start >= path.length() ? "/" : path.substring(start);
  }

  private static void refuseAsStopped(RoutingContext program) {
    refuse(program, RpcException.UNAVAILABLE, EndReasons.stopping().getMessage());
  }

  private static void refuse(RoutingContext program, int status, String reason) {
    StaticPages.text(program, status, reason);
    if (!program.request().isEnded()) {
      program.request().resume();
    }
  }

  /** Fails the calls in flight, and closes the sockets. Other connections stay open. */
  Future<?> stop() {
    stopped = true;
    return Future.join(loops.values().stream().map(Loop::stop).toList());
  }

  /** The routes and the open requests of one event loop. */
  private final class Loop {
    final Context context;
    final MountedRequestTracker requests;
    final Router router;

    Loop(Context context) {
      this.context = context;
      this.requests = new MountedRequestTracker(context.owner(), admission, limits);
      this.router = Router.router(context.owner());
      router.route().handler(this::linkToProgram);
      routes.addTo(router, context, requests);
    }

    void handle(HttpServerRequest adopted, RoutingContext program) {
      if (stopped) {
        refuseAsStopped(program);
      } else if (!adopted.response().closed()) {
        requests.add(adopted, program);
        router.handle(adopted.resume());
      }
    }

    private void linkToProgram(RoutingContext routed) {
      RoutingContext program = requests.programContext(routed.response());
      routed.put(PROGRAM_CONTEXT, program);
      routed.put(HostOriginValidator.MOUNT_POINT, requireNonNullElse(program.mountPoint(), "/"));
      routed.next();
    }

    Future<Void> stop() {
      Promise<Void> done = Promise.promise();
      context.runOnContext(
          v -> {
            routes.mcp().stop(context);
            routes.bus().stop(context);
            finish(STOP_POLLS, done);
          });
      return done.future();
    }

    private void finish(int pollsLeft, Promise<Void> done) {
      if (pollsLeft > 0 && requests.hasUnanswered()) {
        context.owner().setTimer(STOP_POLL_MILLIS, id -> finish(pollsLeft - 1, done));
      } else {
        requests.stop();
        done.complete();
      }
    }
  }
}
