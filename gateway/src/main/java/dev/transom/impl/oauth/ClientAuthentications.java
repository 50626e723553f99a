package dev.transom.impl.oauth;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.oauth2.sdk.auth.ClientAuthentication;
import com.nimbusds.oauth2.sdk.auth.ClientSecretBasic;
import com.nimbusds.oauth2.sdk.auth.ClientSecretPost;
import com.nimbusds.oauth2.sdk.auth.JWTAuthenticationClaimsSet;
import com.nimbusds.oauth2.sdk.auth.PrivateKeyJWT;
import com.nimbusds.oauth2.sdk.auth.Secret;
import com.nimbusds.oauth2.sdk.id.Audience;
import com.nimbusds.oauth2.sdk.id.ClientID;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.interfaces.ECPrivateKey;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** Proves to an issuer who the client is. Like {@link OAuthMessages}, it runs on worker threads. */
final class ClientAuthentications {
  private ClientAuthentications() {}

  /** Returns null for a public client, which only names itself. */
  static @Nullable ClientAuthentication of(ProtectedServer server, TokenSource source) {
    ClientIdentity client = source.client();
    ClientID id = new ClientID(client.id());
    boolean isConfigured = client.source() == ClientIdentity.Source.CONFIGURED;
    String pem = server.oauth().privateKey();
    if (isConfigured && pem != null) {
      return sign(server, new JWTAuthenticationClaimsSet(id, new Audience(source.issuer())), pem);
    }
    String secret = isConfigured ? server.oauth().clientSecret() : client.secret();
    if (secret == null) {
      return null;
    }
    return switch (client.methodForSecret()) {
      case ClientIdentity.BASIC -> new ClientSecretBasic(id, new Secret(secret));
      case ClientIdentity.POST -> new ClientSecretPost(id, new Secret(secret));
      default -> null;
    };
  }

  private static ClientAuthentication sign(
      ProtectedServer server, JWTAuthenticationClaimsSet claims, String pem) {
    try {
      PrivateKey key = parseKey(pem);
      return new PrivateKeyJWT(claims, algorithm(key), key, null, null);
    } catch (GeneralSecurityException | JOSEException | IllegalArgumentException e) {
      throw server.failure(
          "its oauth.privateKey cannot sign. It must be an EC key, or an RSA key of at least 2048"
              + " bits, as PKCS#8.");
    }
  }

  private static PrivateKey parseKey(String pem) throws GeneralSecurityException {
    // A key that has come through a variable often has a backslash and an n for each line break.
    String base64 =
        pem.replaceAll("(?s).*BEGIN PRIVATE KEY-+|-+END PRIVATE KEY.*", "")
            .replaceAll("\\\\n|\\s", "");
    var encoded = new PKCS8EncodedKeySpec(Base64.getDecoder().decode(base64));
    try {
      return KeyFactory.getInstance("EC").generatePrivate(encoded);
    } catch (InvalidKeySpecException notEc) {
      return KeyFactory.getInstance("RSA").generatePrivate(encoded);
    }
  }

  private static JWSAlgorithm algorithm(PrivateKey key) {
    if (!(key instanceof ECPrivateKey ec)) {
      return JWSAlgorithm.RS256;
    }
    return switch (ec.getParams().getCurve().getField().getFieldSize()) {
      case 384 -> JWSAlgorithm.ES384;
      case 521 -> JWSAlgorithm.ES512;
      default -> JWSAlgorithm.ES256;
    };
  }
}
