package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.transom.impl.transport.http.client.OutboundClient;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Signature;
import java.security.interfaces.RSAPublicKey;
import java.util.Base64;
import java.util.List;
import java.util.Map;

/** Signs tokens, and checks them as a gateway does that has fetched this issuer's keys. */
public final class TestIssuer {
  public static final String URL = "http://127.0.0.1:9";
  public static final String GATEWAY = "http://localhost";
  public static final String STATIC_TOKEN = "static-token";

  /** Gives every token all servers, and one with the role "admin" all permissions. */
  private static final JwtIssuer ISSUER =
      new JwtIssuer(
          URL,
          null,
          null,
          null,
          null,
          List.of(),
          List.of(
              new JwtIssuer.Rule(Map.of(), new Permissions(List.of("*"), List.of(), false)),
              new JwtIssuer.Rule(Map.of("roles", "admin"), Permissions.ALL)),
          List.of());

  private static final Vertx VERTX = Vertx.vertx(new VertxOptions().setUseDaemonThread(true));

  private final KeyPair own = newKeys();
  private final KeyPair foreign = newKeys();
  private final JwtVerifier verifier;
  private final Authenticator authenticator;

  public TestIssuer() {
    RSAPublicKey key = (RSAPublicKey) own.getPublic();
    JsonObject jwk =
        JsonObject.of("kty", "RSA", "kid", "1")
            .put("n", encode(key.getModulus().toByteArray()))
            .put("e", encode(key.getPublicExponent().toByteArray()));
    verifier = new JwtVerifier(VERTX, JsonArray.of(jwk));
    Map<String, Principal> tokens =
        Map.of(AuthConfig.digest(STATIC_TOKEN), new Principal("static", Permissions.ALL));
    AuthConfig config = new AuthConfig(tokens, null, GATEWAY, TrustedProxies.NONE, false);
    authenticator =
        new Authenticator(
            VERTX, new OutboundClient(VERTX, Map.of()), () -> config, () -> GATEWAY, caller -> {});
  }

  /** Checks an {@code Authorization} header against the static token. */
  public Principal checkHeader(String header) {
    Future<Authentication> checked =
        authenticator.authenticate(
            VERTX.getOrCreateContext(), Caller.unauthenticated("", null), header);
    if (checked.failed()) {
      throw (RpcException) checked.cause();
    }
    return checked.result().principal();
  }

  public Principal checkJwt(String text) {
    JsonObject claims = verifier.verify(Jwt.parse(text, "any digest"));
    if (claims == null) {
      throw Authenticator.unknownToken();
    }
    Principal principal = ISSUER.principal(new Claims(claims), GATEWAY, null);
    Jwt.expiry(claims);
    return principal;
  }

  public String sign(byte[] header, byte[] claims) {
    return sign(own, header, claims);
  }

  /** Signs with a key that is not the issuer's. */
  public String forge(byte[] header, byte[] claims) {
    return sign(foreign, header, claims);
  }

  private static String sign(KeyPair keys, byte[] header, byte[] claims) {
    String content = encode(header) + "." + encode(claims);
    try {
      Signature signature = Signature.getInstance("SHA256withRSA");
      signature.initSign(keys.getPrivate());
      signature.update(content.getBytes(US_ASCII));
      return content + "." + encode(signature.sign());
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  private static String encode(byte[] bytes) {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
  }

  /** Returns a short key, which signs several times faster than a safe one. */
  private static KeyPair newKeys() {
    try {
      KeyPairGenerator generator = KeyPairGenerator.getInstance("RSA");
      generator.initialize(1024);
      return generator.generateKeyPair();
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }
}
