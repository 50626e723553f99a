package dev.transom.impl.endpoint.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.JwtIssuer;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.web.RoutingContext;
import java.util.List;
import java.util.StringJoiner;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Tells a client with no valid token where to get one: RFC 6750's challenge, and RFC 9728's
 * metadata.
 */
public record ProtectedResourceMetadata(Supplier<AuthConfig> auth, HostOriginValidator validator) {
  public static final String PATH = "/.well-known/oauth-protected-resource";

  private static final Pattern PLAIN_PATH = Pattern.compile("[\\w/.~%!$&'()*+,;=:@-]*");

  /** Returns the value of {@code WWW-Authenticate} for a token that was refused with 401 or 403. */
  String challenge(HttpServerRequest request, RpcException refusal) {
    JwtIssuer issuer = auth.get().issuer();
    StringJoiner challenge = new StringJoiner(", ").add("Bearer realm=\"transom\"");
    if (refusal.code() == RpcException.FORBIDDEN) {
      challenge.add("error=\"insufficient_scope\"");
    } else if (request.headers().contains("Authorization")) {
      challenge.add("error=\"invalid_token\"");
    }
    if (issuer != null) {
      challenge.add("resource_metadata=\"" + base(request) + PATH + plain(request.path()) + "\"");
      if (!issuer.scopes().isEmpty()) {
        challenge.add("scope=\"" + String.join(" ", issuer.scopes()) + "\"");
      }
    }
    return challenge.toString();
  }

  /** Describes the endpoint whose path follows {@link #PATH}, whether or not it has a server. */
  public void describe(RoutingContext routed) {
    HttpServerRequest request = routed.request();
    JwtIssuer issuer = auth.get().issuer();
    if (issuer == null) {
      routed.fail(RpcException.NOT_FOUND);
      return;
    }
    JsonObject metadata =
        new JsonObject()
            .put(
                "resource", base(request) + plain(routed.normalizedPath().substring(PATH.length())))
            .put("authorization_servers", List.of(issuer.url()))
            .put("bearer_methods_supported", List.of("header"))
            .put("resource_name", "Transom");
    if (!issuer.scopes().isEmpty()) {
      metadata.put("scopes_supported", issuer.scopes());
    }
    routed.response().putHeader("Content-Type", "application/json").end(metadata.encode());
  }

  private String base(HttpServerRequest request) {
    return requireNonNullElse(auth.get().url(), validator.ownOrigin(request));
  }

  private static String plain(@Nullable String path) {
    return path != null && PLAIN_PATH.matcher(path).matches() ? path : "";
  }
}
