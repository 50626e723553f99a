package dev.transom.gateway.access;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The checks in front of the routes: {@code Host} against DNS rebinding, and {@code Origin}. */
public final class Guard {
  private static final Logger LOG = LoggerFactory.getLogger(Guard.class);
  private static final Pattern HOST =
      Pattern.compile("(\\[[0-9a-f:.]+]|[a-z0-9_.-]+)(:[0-9]{1,5})?");
  private static final Pattern LOOPBACK =
      Pattern.compile("localhost|127(\\.[0-9]{1,3}){3}|\\[::1]");
  private static final Pattern ADDRESS = Pattern.compile("[0-9]{1,3}(\\.[0-9]{1,3}){3}|\\[.*]");
  private static final int LOGGED_REFUSALS = 100;

  private final Origins origins;
  private final String listenHost;
  private final boolean loopbackOnly;
  private final Set<String> logged = ConcurrentHashMap.newKeySet();

  public Guard(Origins origins, String listenHost, boolean loopbackOnly) {
    this.origins = origins;
    this.listenHost = listenHost.toLowerCase(Locale.ROOT);
    this.loopbackOnly = loopbackOnly;
  }

  /** Returns the gateway's origin as this request names it, once its {@code Host} has passed. */
  public static String ownOrigin(HttpServerRequest request) {
    return "http://" + requireNonNullElse(request.getHeader("Host"), "").toLowerCase(Locale.ROOT);
  }

  /** A stranger can point a name at this machine, but not an address or {@code localhost}. */
  public void checkHost(RoutingContext request) {
    List<String> hosts = request.request().headers().getAll("Host");
    Matcher host = HOST.matcher(String.join(",", hosts).toLowerCase(Locale.ROOT));
    if (host.matches() && isOurs(host.group(1))) {
      request.response().putHeader("X-Content-Type-Options", "nosniff");
      request.next();
    } else {
      refuse(
          request,
          "The Host "
              + hosts
              + " is not this gateway's. Reach it by its address, or by the name given as --host.");
    }
  }

  private boolean isOurs(String name) {
    return LOOPBACK.matcher(name).matches()
        || name.equals(listenHost)
        || (!loopbackOnly && ADDRESS.matcher(name).matches());
  }

  public void checkOrigin(RoutingContext request) {
    List<String> sent = request.request().headers().getAll("Origin");
    String origin = String.join(",", sent);
    if (sent.isEmpty() || origin.equals(ownOrigin(request.request())) || origins.allows(origin)) {
      request.next();
    } else if (origin.equals("null")) {
      refuse(
          request,
          "A page with no origin (a file, or a sandbox without allow-same-origin) may not use this"
              + " gateway. Serve it over HTTP.");
    } else {
      refuse(
          request,
          "The origin "
              + origin
              + " may not use this gateway. Allow it with --origin or in gateway.origins.");
    }
  }

  /** A browser hides this answer from the page, so the operator's log has it too, once. */
  private void refuse(RoutingContext request, String why) {
    String plain = ServerLog.plain(why);
    if (logged.size() < LOGGED_REFUSALS && logged.add(plain)) {
      LOG.warn("Refused a request. {}", plain);
    }
    request
        .response()
        .setStatusCode(Failure.FORBIDDEN)
        .putHeader("Content-Type", "text/plain; charset=UTF-8")
        .putHeader("X-Content-Type-Options", "nosniff")
        .end(plain + "\n");
  }
}
