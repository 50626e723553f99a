package dev.transom.impl.auth;

import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpServerRequest;
import java.net.URI;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Finds where a request comes from, and validates its {@code Host} and {@code Origin}. */
public final class HostOriginValidator {
  private static final Pattern HOST =
      Pattern.compile("(\\[[0-9a-f:.]+]|[a-z0-9_.-]+)(:[0-9]{1,5})?");
  private static final Pattern LOOPBACK =
      Pattern.compile("localhost|127(\\.[0-9]{1,3}){3}|\\[::1]");
  private static final Pattern ADDRESS = Pattern.compile("[0-9]{1,3}(\\.[0-9]{1,3}){3}|\\[.*]");

  private final Supplier<AuthConfig> authConfig;
  private final Supplier<OriginAllowlist> allowedOrigins;
  private final String listenHost;
  private final boolean loopbackOnly;
  private volatile @Nullable AcceptedHost lastAccepted;

  /** The last accepted {@code Host}. It is cached, as nearly every request repeats it. */
  private record AcceptedHost(String host, @Nullable String url) {}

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
    String origin = request.getHeader("Origin");
    return Caller.unauthenticated(
        authConfig
            .get()
            .proxies()
            .clientAddress(
                request.remoteAddress().hostAddress(), request.headers().getAll("X-Forwarded-For")),
        origin == null || origin.equals(ownOrigin(request)) ? null : origin);
  }

  /** Returns the gateway's origin as this request names it. Call {@link #checkHost} first. */
  public String ownOrigin(HttpServerRequest request) {
    String url = authConfig.get().url();
    String host = host(request);
    if (url != null
        && (isProxied(request)
            || url.endsWith("://" + host)
            || url.equals(request.getHeader("Origin")))) {
      return url;
    }
    boolean secure =
        isProxied(request)
            ? "https".equalsIgnoreCase(request.getHeader("X-Forwarded-Proto"))
            : request.isSSL();
    return (secure ? "https://" : "http://") + host;
  }

  private boolean isProxied(HttpServerRequest request) {
    return request.headers().contains("X-Forwarded-For")
        && authConfig.get().proxies().contains(request.remoteAddress().hostAddress());
  }

  private String host(HttpServerRequest request) {
    boolean forwarded = request.headers().contains("X-Forwarded-Host") && isProxied(request);
    return String.join(",", request.headers().getAll(forwarded ? "X-Forwarded-Host" : "Host"))
        .toLowerCase(Locale.ROOT);
  }

  /**
   * Throws for an unknown {@code Host}. This prevents DNS rebinding, which needs a name that the
   * attacker controls: an address or {@code localhost} will not do.
   */
  public void checkHost(HttpServerRequest request) {
    String sent = host(request);
    String url = authConfig.get().url();
    AcceptedHost last = lastAccepted;
    if (last != null && last.host.equals(sent) && Objects.equals(last.url, url)) {
      return;
    }
    Matcher host = HOST.matcher(sent);
    if (!host.matches() || !isOwnHost(host.group(1), url)) {
      throw RpcException.forbidden(
          "The Host \""
              + LogText.sanitize(sent)
              + "\" is not this gateway's. Reach it by its address, or give the name as"
              + " gateway.url.");
    }
    lastAccepted = new AcceptedHost(sent, url);
  }

  private boolean isOwnHost(String name, @Nullable String url) {
    return isLoopback(name)
        || name.equals(listenHost)
        || (!loopbackOnly && ADDRESS.matcher(name).matches())
        || (url != null && name.equals(URI.create(url).getHost()));
  }

  public void checkOrigin(HttpServerRequest request) {
    List<String> sent = request.headers().getAll("Origin");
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
              + " may not use this gateway. Allow it with --origin or in gateway.origins.");
    }
  }
}
