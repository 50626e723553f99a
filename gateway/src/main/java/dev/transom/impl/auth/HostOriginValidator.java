package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.RoutingContext;
import java.net.URI;
import java.net.URLEncoder;
import java.util.List;
import java.util.Locale;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Finds where a request comes from and under which URL it reaches the gateway, and validates its
 * {@code Host} and {@code Origin}.
 */
public final class HostOriginValidator {
  /** The key under which a request to the mounted router has its mount point. */
  public static final String MOUNT_POINT = "transom.mountPoint";

  private static final Pattern HOST =
      Pattern.compile("(\\[[0-9a-f:.]+]|[a-z0-9_.-]+)(:[0-9]{1,5})?");
  private static final Pattern LOOPBACK =
      Pattern.compile("localhost|127(\\.[0-9]{1,3}){3}|\\[::1]");
  private static final Pattern ADDRESS = Pattern.compile("[0-9]{1,3}(\\.[0-9]{1,3}){3}|\\[.*]");
  private static final Pattern UNSAFE_IN_PATH = Pattern.compile("[^\\w/.~%@:+=-]");
  private static final String FORWARDED_FOR = "X-Forwarded-For";
  private static final String FORWARDED_HOST = "X-Forwarded-Host";

  private final Supplier<AuthConfig> authConfig;
  private final Supplier<OriginAllowlist> allowedOrigins;
  private final String listenHost;
  private final boolean loopbackOnly;
  private volatile @Nullable Mount lastMount;

  /** Where a request has reached the mounted router, as a link has it. */
  private record Mount(String origin, String path) {}

  public HostOriginValidator(
      Supplier<AuthConfig> authConfig,
      Supplier<OriginAllowlist> allowedOrigins,
      String listenHost,
      boolean loopbackOnly) {
    this.authConfig = authConfig;
    this.allowedOrigins = allowedOrigins;
    this.listenHost = listenHost.toLowerCase(Locale.ROOT);
    this.loopbackOnly = loopbackOnly;
  }

  /** Tells whether the host of a URL is a loopback address or {@code localhost}. */
  public static boolean isLoopback(@Nullable String host) {
    return host != null && LOOPBACK.matcher(host.toLowerCase(Locale.ROOT)).matches();
  }

  /** Returns the sender of a request, before its token is verified. */
  public Caller unauthenticatedCaller(HttpServerRequest request) {
    String origin = request.getHeader(HttpHeaders.ORIGIN);
    return Caller.unauthenticated(
        authConfig
            .get()
            .proxies()
            .clientAddress(
                request.remoteAddress().hostAddress(), request.headers().getAll(FORWARDED_FOR)),
        origin == null || origin.equals(ownOrigin(request)) ? null : origin);
  }

  /** Returns the gateway's origin as this request names it. Call {@link #checkHost} first. */
  public String ownOrigin(HttpServerRequest request) {
    String url = authConfig.get().url();
    String origin = url == null ? null : GatewayUrl.origin(url);
    String host = host(request);
    if (origin != null
        && (isProxied(request)
            || origin.endsWith("://" + host)
            || origin.equals(request.getHeader(HttpHeaders.ORIGIN)))) {
      return origin;
    }
    boolean secure =
        isProxied(request)
            ? "https".equalsIgnoreCase(request.getHeader("X-Forwarded-Proto"))
            : request.isSSL();
    return (secure ? "https://" : "http://") + host;
  }

  /**
   * Returns the URL to which a route such as {@code /mcp} is appended, with the origin that this
   * request names. Call {@link #checkHost} first.
   */
  public String baseUrl(RoutingContext routed) {
    return ownOrigin(routed.request()) + basePath(routed);
  }

  /**
   * Returns the path under which clients reach the gateway, with no slash at the end: that of
   * {@code gateway.url} if it has one, else the mount point.
   */
  public String basePath(RoutingContext routed) {
    String configured = GatewayUrl.path(authConfig.get().url());
    return configured.isEmpty() ? mountPath(routed) : configured;
  }

  /** Escapes the mount point, which is a client's text if the program's route has a parameter. */
  private static String mountPath(RoutingContext routed) {
    String point = routed.get(MOUNT_POINT);
    if (point == null) {
      return "";
    }
    return UNSAFE_IN_PATH
        .matcher(point.endsWith("/") ? point.substring(0, point.length() - 1) : point)
        .replaceAll(unsafe -> URLEncoder.encode(unsafe.group(), UTF_8));
  }

  /** Notes for {@link #publicUrl} where a request whose {@code Host} has passed has arrived. */
  public void rememberMount(RoutingContext routed) {
    lastMount = new Mount(linkOrigin(routed.request()), mountPath(routed));
  }

  /**
   * Returns the origin for other people's links. Any address may pass as a {@code Host}, so the
   * socket's own stands for it: otherwise one caller could send the others to its own machine.
   */
  private String linkOrigin(HttpServerRequest request) {
    Matcher host = HOST.matcher(host(request));
    SocketAddress local = request.localAddress();
    if (!host.matches() || isLoopback(host.group(1)) || local == null || !local.isInetSocket()) {
      return ownOrigin(request);
    }
    String address = local.hostAddress().replaceFirst("%.*", "");
    return (request.isSSL() ? "https://" : "http://")
        + (address.contains(":") ? "[" + address + "]" : address)
        + ":"
        + local.port();
  }

  /**
   * Returns the base URL for a link that is made with no request at hand: {@code gateway.url}, with
   * what that lacks from {@link #rememberMount}. Returns null if neither has an origin.
   */
  public @Nullable String publicUrl() {
    String url = authConfig.get().url();
    Mount mount = lastMount;
    if (mount == null || !GatewayUrl.path(url).isEmpty()) {
      return url;
    }
    return (url == null ? mount.origin : url) + mount.path;
  }

  private boolean isProxied(HttpServerRequest request) {
    return request.headers().contains(FORWARDED_FOR)
        && authConfig.get().proxies().contains(request.remoteAddress().hostAddress());
  }

  private String host(HttpServerRequest request) {
    boolean forwarded = request.headers().contains(FORWARDED_HOST) && isProxied(request);
    return String.join(",", request.headers().getAll(forwarded ? FORWARDED_HOST : HttpHeaders.HOST))
        .toLowerCase(Locale.ROOT);
  }

  /**
   * Throws for an unknown {@code Host}. This prevents DNS rebinding, which needs a name that the
   * attacker controls: an address or {@code localhost} will not do.
   */
  public void checkHost(HttpServerRequest request) {
    String sent = host(request);
    String url = authConfig.get().url();
    Matcher host = HOST.matcher(sent);
    if (!host.matches() || !isOwnHost(host.group(1), url)) {
      throw RpcException.forbidden(
          "The Host \""
              + LogText.sanitize(sent)
              + "\" is not this gateway's. Reach it by its address, or give the name as"
              + " gateway.url."
              + " See Transom's docs/troubleshooting.md#the-host-name-is-not-this-gateways.");
    }
  }

  private boolean isOwnHost(String name, @Nullable String url) {
    return name.equals(listenHost)
        || isLoopback(name)
        || (!loopbackOnly && ADDRESS.matcher(name).matches())
        || (url != null && name.equals(URI.create(url).getHost()));
  }

  public void checkOrigin(HttpServerRequest request) {
    List<String> sent = request.headers().getAll(HttpHeaders.ORIGIN);
    String origin = String.join(",", sent);
    if (!sent.isEmpty() && !origin.equals(ownOrigin(request))) {
      checkForeignOrigin(origin);
    }
  }

  /** Throws unless a foreign origin is allowed to use the gateway. */
  public void checkForeignOrigin(String origin) {
    if (origin.equals("null")) {
      throw RpcException.forbidden(
          "A page with no origin (a file, or a sandbox without allow-same-origin) may not use this"
              + " gateway. Serve it over HTTP.");
    } else if (!allowedOrigins.get().allows(origin)) {
      throw RpcException.forbidden(
          "The origin "
              + LogText.sanitize(origin)
              + " may not use this gateway. Allow it with --origin or in gateway.origins."
              + " See Transom's docs/troubleshooting.md#the-origin-url-may-not-use-this-gateway.");
    }
  }
}
