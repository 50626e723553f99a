package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.testing.EventLoopTest;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.Signature;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EdDsaSignaturesTest extends EventLoopTest {
  @ParameterizedTest
  @CsvSource({
    "Ed25519, Ed25519, Ed25519, true",
    "Ed25519, EdDSA, Ed25519, true",
    "Ed25519, Ed25519, EdDSA, true",
    "Ed25519, , EdDSA, true",
    "Ed448, , Ed448, true",
    "Ed448, Ed448, EdDSA, true",
    "Ed25519, , Ed448, false",
    "Ed448, ES256, Ed448, false"
  })
  void aKeyAndATokenMayNameTheirAlgorithmInEitherWay(
      String curve, String ofKey, String ofToken, boolean valid) throws GeneralSecurityException {
    KeyPair keys = KeyPairGenerator.getInstance(curve).generateKeyPair();
    byte[] x509 = keys.getPublic().getEncoded();
    JsonObject key =
        JsonObject.of(
            "kty", "OKP", "crv", curve, "x", encode(Arrays.copyOfRange(x509, 12, x509.length)));
    if (ofKey != null) {
      key.put("alg", ofKey);
    }
    String header = encode(JsonObject.of("alg", ofToken)) + ".";
    String content = header + encode(JsonObject.of("sub", "ann"));
    Signature signer = Signature.getInstance(curve);
    signer.initSign(keys.getPrivate());
    signer.update(content.getBytes(US_ASCII));
    String signature = "." + encode(signer.sign());
    List<JsonObject> unusable =
        List.of(
            key.copy().put("crv", "X25519"),
            key.copy().put("crv", 1),
            key.copy().put("x", "AA"),
            key.copy().put("x", "!"),
            key.copy().putNull("x"));
    JwtVerifier verifier = new JwtVerifier(vertx, JsonArray.of(unusable.toArray()).add(key));

    assertThat(verifier.verify(Jwt.parse(content + signature, "a")) != null).isEqualTo(valid);
    String altered = header + encode(JsonObject.of("sub", "bob"));
    assertThat(verifier.verify(Jwt.parse(altered + signature, "b"))).isNull();
    assertThat(verifier.verify(Jwt.parse(content + ".AA", "c"))).isNull();
  }

  private static String encode(JsonObject json) {
    return encode(json.toBuffer().getBytes());
  }

  private static String encode(byte[] bytes) {
    return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
  }
}
