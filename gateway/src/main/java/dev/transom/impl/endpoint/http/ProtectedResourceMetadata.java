package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.JwtIssuer;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.upstream.Services;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.StringJoiner;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Tells a client with no valid token where to get one: RFC 6750's challenge, and RFC 9728's
 * metadata.
 */
public final class ProtectedResourceMetadata {
  public static final String METADATA = "/.well-known/oauth-protected-resource";

  private static final Pattern PLAIN_PATH = Pattern.compile("[\\w/.~%!$&'()*+,;=:@-]*");

  private ProtectedResourceMetadata() {}

  /** Returns the value of {@code WWW-Authenticate} for a token that was refused with 401 or 403. */
  static String challenge(Services services, HttpServerRequest request, RpcException refusal) {
    JwtIssuer issuer = services.policy().issuer();
    StringJoiner challenge = new StringJoiner(", ").add("Bearer realm=\"transom\"");
    if (refusal.code() == RpcException.FORBIDDEN) {
      challenge.add("error=\"insufficient_scope\"");
    } else if (request.headers().contains("Authorization")) {
      challenge.add("error=\"invalid_token\"");
    }
    if (issuer != null) {
      challenge.add(
          "resource_metadata=\""
              + base(services, request)
              + METADATA
              + plain(request.path())
              + "\"");
      if (!issuer.scopes().isEmpty()) {
        challenge.add("scope=\"" + String.join(" ", issuer.scopes()) + "\"");
      }
    }
    return challenge.toString();
  }

  /**
   * Describes the endpoint whose path follows {@link #METADATA}, whether or not it has a server.
   */
  public static void describe(Services services, RoutingContext routed) {
    HttpServerRequest request = routed.request();
    JwtIssuer issuer = services.policy().issuer();
    if (issuer == null) {
      routed.fail(RpcException.NOT_FOUND);
      return;
    }
    JsonObject metadata =
        new JsonObject()
            .put(
                "resource",
                base(services, request)
                    + plain(routed.normalizedPath().substring(METADATA.length())))
            .put("authorization_servers", List.of(issuer.url()))
            .put("bearer_methods_supported", List.of("header"))
            .put("resource_name", "Transom");
    if (!issuer.scopes().isEmpty()) {
      metadata.put("scopes_supported", issuer.scopes());
    }
    routed.response().putHeader("Content-Type", "application/json").end(metadata.encode());
  }

  private static String base(Services services, HttpServerRequest request) {
    return requireNonNullElse(services.policy().url(), services.guard.ownOrigin(request));
  }

  private static String plain(@Nullable String path) {
    return path != null && PLAIN_PATH.matcher(path).matches() ? path : "";
  }
}
