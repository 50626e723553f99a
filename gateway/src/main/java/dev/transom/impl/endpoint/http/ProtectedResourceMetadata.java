package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.GatewayUrl;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.JwtIssuer;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertx.core.net.SocketAddress;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.Set;
import java.util.StringJoiner;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Tells a client whose token is missing, not valid or not enough where to get one: RFC 6750's
 * challenge, and RFC 9728's metadata.
 */
public record ProtectedResourceMetadata(Supplier<AuthConfig> auth, HostOriginValidator validator) {
  public static final String PATH = "/.well-known/oauth-protected-resource";

  private static final Set<String> LOOPBACK_ADDRESSES = Set.of("127.0.0.1", "0:0:0:0:0:0:0:1");
  private static final Pattern PLAIN_PATH = Pattern.compile("[\\w/.~%!$&'()*+,;=:@-]*");

  /** Returns the value of {@code WWW-Authenticate} for a 401, or for a 403 that has a scope. */
  String challenge(RoutingContext routed, RpcException refusal) {
    JwtIssuer issuer = auth.get().issuer();
    HttpServerRequest request = routed.request();
    StringJoiner challenge = new StringJoiner(", ").add("Bearer realm=\"transom\"");
    if (refusal.scope() != null) {
      challenge.add("error=\"insufficient_scope\"");
    } else if (request.headers().contains("Authorization")) {
      challenge.add("error=\"invalid_token\"");
    }
    if (issuer != null) {
      challenge.add("resource_metadata=\"" + base(routed) + PATH + plain(request.path()) + "\"");
      String scope = requireNonNullElse(refusal.scope(), String.join(" ", issuer.scopes()));
      if (!scope.isEmpty()) {
        challenge.add("scope=\"" + scope + "\"");
      }
    }
    return challenge.toString();
  }

  /** Describes the endpoint whose path follows {@link #PATH}, whether or not it has a server. */
  public void describe(RoutingContext routed) {
    JwtIssuer issuer = auth.get().issuer();
    if (issuer == null) {
      routed.fail(RpcException.NOT_FOUND);
      return;
    }
    String endpoint = base(routed) + plain(routed.normalizedPath().substring(PATH.length()));
    JsonObject metadata =
        new JsonObject()
            .put("resource", requireNonNullElse(issuer.resource(), endpoint))
            .put("authorization_servers", List.of(issuer.url()))
            .put("bearer_methods_supported", List.of("header"))
            .put("resource_name", "Transom");
    if (!issuer.scopes().isEmpty()) {
      metadata.put("scopes_supported", issuer.scopes());
    }
    routed.response().putHeader("Content-Type", "application/json").end(metadata.encode());
  }

  /**
   * Returns the base URL that is advertised to a request, if a token for it is surely meant for
   * this gateway. With no {@code gateway.url}, it comes from the {@code Host}, in which a client
   * could name another service whose token it has. So that must then be the address of the socket
   * itself.
   */
  @Nullable String verifiedBase(RoutingContext routed) {
    String base = base(routed);
    return auth.get().url() != null || isOwnAddress(routed.request()) ? base : null;
  }

  private boolean isOwnAddress(HttpServerRequest request) {
    SocketAddress local = request.localAddress();
    if (local == null || !local.isInetSocket() || !auth.get().proxies().networks().isEmpty()) {
      return false;
    }
    String address = local.hostAddress();
    List<String> hosts =
        LOOPBACK_ADDRESSES.contains(address)
            ? List.of("localhost", "127.0.0.1", "[::1]")
            : List.of(address);
    String origin = validator.ownOrigin(request);
    return hosts.stream().anyMatch(host -> origin.endsWith("://" + host + ":" + local.port()));
  }

  private String base(RoutingContext routed) {
    String url = auth.get().url();
    return url == null
        ? validator.baseUrl(routed)
        : GatewayUrl.origin(url) + validator.basePath(routed);
  }

  private static String plain(@Nullable String path) {
    return path != null && PLAIN_PATH.matcher(path).matches() ? path : "";
  }
}
