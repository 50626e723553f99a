package dev.transom.impl.auth;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.vertx.core.json.JsonObject;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.Signature;
import java.security.spec.X509EncodedKeySpec;
import java.util.Base64;
import java.util.HexFormat;
import java.util.Map;

/**
 * Verifies a JWT's signature by an Edwards curve, with the JDK. Vert.x takes only the algorithm
 * {@code EdDSA}, and not the newer names {@code Ed25519} and {@code Ed448}.
 */
final class EdDsaSignatures {
  /** The name of the algorithm that leaves the curve to the key. */
  private static final String ANY_CURVE = "EdDSA";

  /** What precedes a key's bytes in its X.509 encoding, in hex, for each curve. */
  private static final Map<String, String> KEY_HEADERS =
      Map.of("Ed25519", "302a300506032b6570032100", "Ed448", "3043300506032b6571033a00");

  private EdDsaSignatures() {}

  /** Tells whether a JWK has signed a token. Each of them may name its algorithm in either way. */
  static boolean hasSigned(JsonObject key, Jwt token) {
    if (!(key.getValue("crv") instanceof String curve)
        || !KEY_HEADERS.containsKey(curve)
        || !(key.getValue("x") instanceof String point)
        || !isFor(curve, token.algorithm())
        || !isFor(curve, key.getValue("alg", ANY_CURVE))) {
      return false;
    }
    Base64.Decoder base64 = Base64.getUrlDecoder();
    HexFormat hex = HexFormat.of();
    int end = token.text().lastIndexOf('.');
    try {
      byte[] encoded = hex.parseHex(KEY_HEADERS.get(curve) + hex.formatHex(base64.decode(point)));
      Signature signature = Signature.getInstance(curve);
      signature.initVerify(
          KeyFactory.getInstance(curve).generatePublic(new X509EncodedKeySpec(encoded)));
      signature.update(token.text().substring(0, end).getBytes(US_ASCII));
      return signature.verify(base64.decode(token.text().substring(end + 1)));
    } catch (GeneralSecurityException | IllegalArgumentException unusable) {
      return false;
    }
  }

  private static boolean isFor(String curve, Object algorithm) {
    return curve.equals(algorithm) || ANY_CURVE.equals(algorithm);
  }
}
