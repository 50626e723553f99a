package dev.transom.impl.oauth;

import com.nimbusds.oauth2.sdk.AuthorizationRequest;
import com.nimbusds.oauth2.sdk.ResponseType;
import com.nimbusds.oauth2.sdk.Scope;
import com.nimbusds.oauth2.sdk.id.ClientID;
import com.nimbusds.oauth2.sdk.id.State;
import com.nimbusds.oauth2.sdk.pkce.CodeChallengeMethod;
import com.nimbusds.oauth2.sdk.pkce.CodeVerifier;
import com.nimbusds.oauth2.sdk.util.MultivaluedMapUtils;
import com.nimbusds.oauth2.sdk.util.URLUtils;
import dev.transom.impl.transport.rpc.RpcException;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Writes the request that a browser takes to the issuer, and checks the answer that it brings back.
 * Like {@link OAuthMessages}, it runs on worker threads.
 */
final class BrowserMessages {
  private BrowserMessages() {}

  static String newState() {
    return new State().getValue();
  }

  static String newVerifier() {
    return new CodeVerifier().getValue();
  }

  static String authorizationUrl(URI endpoint, PendingAuthorization pending) {
    TokenSource source = pending.source();
    Set<String> scopes = source.requestedScopes();
    var request =
        new AuthorizationRequest.Builder(ResponseType.CODE, new ClientID(source.client().id()))
            .endpointURI(endpoint)
            .redirectionURI(pending.redirectUri())
            .state(new State(pending.state()))
            .codeChallenge(new CodeVerifier(pending.verifier()), CodeChallengeMethod.S256)
            .scope(scopes.isEmpty() ? null : Scope.parse(scopes))
            .customParameter("resource", source.resource());
    if (scopes.contains(Scopes.OFFLINE_ACCESS)) {
      // OpenID Connect ignores that scope without it.
      request.customParameter("prompt", "consent");
    }
    return request.build().toURI().toASCIIString();
  }

  /** Returns the code in a callback's query, or throws why it has none that may be used. */
  static String code(ProtectedServer server, PendingAuthorization pending, String query) {
    Map<String, List<String>> parameters = URLUtils.parseParameters(query.replaceFirst("^\\?", ""));
    if (!List.of(pending.state()).equals(parameters.get("state"))) {
      throw refusal(server, "the issuer's answer belongs to another sign-in.");
    }
    // RFC 9207. It comes first, since another issuer's error must not be shown either.
    List<String> iss = parameters.get("iss");
    if (iss == null ? pending.requiresIss() : !iss.equals(List.of(pending.source().issuer()))) {
      throw refusal(
          server,
          "the answer does not name %s, the issuer that was asked."
              .formatted(IssuerError.quote(pending.source().issuer())));
    }
    String error = MultivaluedMapUtils.getFirstValue(parameters, "error");
    if (error != null) {
      String description = MultivaluedMapUtils.getFirstValue(parameters, "error_description");
      throw refusal(
          server,
          (error.equals("access_denied") ? "access was denied: %s." : "the issuer answered %s.")
              .formatted(IssuerError.describe(error, description, List.of())));
    }
    String code = MultivaluedMapUtils.getFirstValue(parameters, "code");
    if (code == null || code.isBlank()) {
      throw refusal(server, "the issuer's answer has no code.");
    }
    return code;
  }

  private static RpcException refusal(ProtectedServer server, String why) {
    return AuthorizationCodeFlow.startAgain(server.config(), why);
  }
}
