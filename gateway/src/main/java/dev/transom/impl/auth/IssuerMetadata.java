package dev.transom.impl.auth;

import io.vertx.core.json.JsonObject;
import java.net.URI;
import java.util.List;
import java.util.stream.Stream;

/**
 * The part of an issuer's metadata with which the console signs people in.
 *
 * @param origins those of the endpoints that the console calls, for its content security policy
 */
public record IssuerMetadata(JsonObject json, List<String> origins) {
  private static final String AUTHORIZATION = "authorization_endpoint";
  private static final String TOKEN = "token_endpoint";
  private static final String REVOCATION = "revocation_endpoint";

  /** Reads the issuer's document, or throws why it is of no use. */
  static IssuerMetadata read(JsonObject document) {
    JsonObject json = new JsonObject();
    for (String endpoint : List.of(AUTHORIZATION, TOKEN, REVOCATION)) {
      if (document.getValue(endpoint) instanceof String url && JwtIssuer.isSafeUrl(url)) {
        json.put(endpoint, url);
      } else if (!endpoint.equals(REVOCATION)) {
        throw new IllegalStateException("its metadata has no https " + endpoint + ".");
      }
    }
    Stream.of(
            "issuer",
            "scopes_supported",
            "id_token_signing_alg_values_supported",
            "authorization_response_iss_parameter_supported")
        .filter(document::containsKey)
        .forEach(name -> json.put(name, document.getValue(name)));
    List<String> origins =
        Stream.of(TOKEN, REVOCATION)
            .filter(json::containsKey)
            .map(endpoint -> origin(URI.create(json.getString(endpoint))))
            .distinct()
            .toList();
    return new IssuerMetadata(json, origins);
  }

  private static String origin(URI url) {
    return url.getScheme() + "://" + url.getHost() + (url.getPort() < 0 ? "" : ":" + url.getPort());
  }
}
