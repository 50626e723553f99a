package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URLDecoder;
import java.text.Normalizer;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * An authorization server, and the permissions that its tokens get.
 *
 * @param jwksUrl the URL of its JWKS, or null to find that in its metadata
 * @param audience the {@code aud} that is required, or null for the gateway's URL or an endpoint's
 * @param clientId the client as which the console signs people in, or null if they paste a token
 * @param scopes what clients are told to ask for
 */
public record JwtIssuer(
    String url,
    @Nullable String jwksUrl,
    @Nullable String audience,
    @Nullable String clientId,
    List<String> scopes,
    List<Rule> rules) {
  private static final int MAX_PORT = 65_535;

  /** Gives permissions to the tokens that have all of these claims. */
  public record Rule(Map<String, String> claims, Permissions permissions) {
    boolean matches(JsonObject token) {
      return claims.entrySet().stream()
          .allMatch(claim -> claimValues(token, claim.getKey()).contains(claim.getValue()));
    }
  }

  /** Tells whether a URL is https or loopback. Whoever can alter the keys can forge any token. */
  public static boolean isSafeUrl(String text) {
    try {
      URI url = new URI(text);
      return url.getHost() != null
          && url.getPort() <= MAX_PORT
          && ("https".equals(url.getScheme())
              || ("http".equals(url.getScheme()) && HostOriginValidator.isLoopback(url.getHost())));
    } catch (URISyntaxException e) {
      return false;
    }
  }

  /** Returns the principal for the claims of a verified token, or throws why it is refused. */
  Principal principal(JsonObject claims, @Nullable String gatewayUrl) {
    if (!url.equals(claims.getValue("iss"))) {
      throw Authenticator.invalidToken("is from another issuer");
    }
    if (!(claims.getValue("sub") instanceof String subject) || subject.isEmpty()) {
      throw Authenticator.invalidToken("names no subject (sub)");
    } else if (subject.codePoints().anyMatch(c -> Character.getType(c) == Character.SURROGATE)) {
      // In UTF-8, half a pair becomes "?", which would make it another subject.
      throw Authenticator.invalidToken("has a subject (sub) that is not Unicode");
    }
    List<String> audiences = claimValues(claims, "aud");
    boolean forWholeGateway =
        audiences.stream()
            .anyMatch(
                (audience != null
                        ? List.of(audience)
                        : List.of(
                            requireNonNull(gatewayUrl), gatewayUrl + "/", gatewayUrl + "/mcp"))
                    ::contains);
    List<String> servers =
        audience == null ? serversIn(audiences, gatewayUrl + "/mcp/") : List.of();
    if (!forWholeGateway && servers.isEmpty()) {
      throw Authenticator.invalidToken("is meant for another audience than this gateway");
    }
    Permissions permissions =
        rules.stream()
            .filter(rule -> rule.matches(claims))
            .map(Rule::permissions)
            .reduce(Permissions::plus)
            .orElseThrow(
                () ->
                    RpcException.forbidden(
                        "The token has none of the claims that gateway.issuer.rules asks for."));
    return new Principal(
        "sub:" + subject, forWholeGateway ? permissions : permissions.restrictedTo(servers));
  }

  private static List<String> serversIn(List<String> audiences, String prefix) {
    try {
      return audiences.stream()
          .filter(endpoint -> endpoint.startsWith(prefix))
          .map(
              endpoint ->
                  URLDecoder.decode(endpoint.substring(prefix.length()).replace("+", "%2B"), UTF_8))
          .map(name -> Normalizer.normalize(name, Normalizer.Form.NFC))
          .toList();
    } catch (IllegalArgumentException notAUrl) {
      return List.of();
    }
  }

  /**
   * Returns a claim's values. A dotted name that is not itself a claim is a path into objects, as
   * in {@code realm_access.roles}.
   */
  private static List<String> claimValues(JsonObject claims, String name) {
    Object value = claims.getValue(name);
    int dot = name.indexOf('.');
    if (value == null) {
      return dot > 0 && claims.getValue(name.substring(0, dot)) instanceof JsonObject inner
          ? claimValues(inner, name.substring(dot + 1))
          : List.of();
    } else if (value instanceof JsonArray list) {
      return list.stream().map(String::valueOf).toList();
    }
    return Set.of("scope", "scp").contains(name)
        ? List.of(value.toString().split(" "))
        : List.of(value.toString());
  }
}
