package dev.transom.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.auth.TestIssuer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import java.net.URI;
import java.net.URISyntaxException;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;

/**
 * A token is accepted only as what it is, or else refused with 401 or 403. The input is tried as an
 * {@code Authorization} header and as a JWT. Its first line and the rest are also signed, as a
 * header and claims, since a fuzzer cannot guess a signature.
 */
public final class TokenTarget {
  private static final TestIssuer ISSUER = new TestIssuer();
  private static final Pattern STATIC_TOKEN =
      Pattern.compile("(?i:bearer) +" + TestIssuer.STATIC_TOKEN + " *");

  private TokenTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    String text = new String(input, ISO_8859_1);
    assertEquals(
        STATIC_TOKEN.matcher(text).matches(), accepted(() -> ISSUER.checkHeader(text)) != null);
    assertNull(accepted(() -> ISSUER.checkJwt(text)));

    String[] parts = text.split("\n", 2);
    if (parts.length == 2) {
      byte[] header = parts[0].getBytes(ISO_8859_1);
      byte[] claims = parts[1].getBytes(ISO_8859_1);
      String token = ISSUER.sign(header, claims);
      Principal principal = accepted(() -> ISSUER.checkJwt(token));
      compare(principal, read(header), read(claims));
      if (principal != null) {
        assertNull(accepted(() -> ISSUER.checkJwt(ISSUER.forge(header, claims))));
      }
    }
  }

  private static JsonNode read(byte[] json) {
    return FullParser.read(JsonSlice.of(json, 0, json.length));
  }

  private static @Nullable Principal accepted(Supplier<Principal> check) {
    try {
      return check.get();
    } catch (RpcException refusal) {
      assertTrue(Set.of(401, 403).contains(refusal.code()), refusal::getMessage);
      // The message goes into the header WWW-Authenticate.
      assertTrue(refusal.getMessage().matches("[ -~]+"), refusal::getMessage);
      return null;
    }
  }

  /** Compares the verdict on a token that the issuer has signed with what another parser reads. */
  private static void compare(@Nullable Principal principal, JsonNode header, JsonNode claims) {
    // Vert.x also takes comments and UTF-16. Only the issuer could sign those.
    if (header.isMissingNode() || claims.isMissingNode()) {
      return;
    }
    long now = Instant.now().getEpochSecond();
    List<String> audiences = texts(claims.path("aud"));
    boolean forAll =
        audiences.stream()
            .anyMatch(aud -> aud.matches(Pattern.quote(TestIssuer.GATEWAY) + "(/mcp)?/?"));
    boolean isValid =
        "RS256".equals(header.path("alg").textValue())
            && List.of("crit", "jwk", "x5c").stream().noneMatch(header::has)
            && TestIssuer.URL.equals(claims.path("iss").textValue())
            && claims.path("sub").isTextual()
            && !claims.path("sub").textValue().isEmpty()
            && claims.path("exp").isNumber()
            && claims.path("exp").doubleValue() > now - 10
            && (!claims.hasNonNull("nbf")
                || (claims.path("nbf").isNumber() && claims.path("nbf").doubleValue() < now + 70));
    if (principal == null) {
      boolean isPlain =
          header.size() == 1
              && claims.size() == 4
              && claims.path("exp").doubleValue() > now + 10
              && claims.toString().matches("[ -~]{0,500}");
      assertFalse(isValid && isPlain && forAll, "A valid token was refused.");
      return;
    }
    assertTrue(isValid, "An invalid token was accepted.");
    assertTrue(
        forAll || audiences.stream().anyMatch(aud -> aud.startsWith(TestIssuer.GATEWAY + "/mcp/")));
    assertEquals("sub:" + claims.path("sub").textValue(), principal.id());
    assertEquals(
        forAll && texts(claims.path("roles")).contains("admin"), principal.permissions().admin());
    for (String server : List.of("files", "a b")) {
      boolean isNamed = audiences.stream().anyMatch(aud -> isEndpoint(aud, server));
      assertTrue(forAll || isNamed || !principal.permissions().mayUse(server), server);
    }
  }

  private static List<String> texts(JsonNode claim) {
    return StreamSupport.stream((claim.isArray() ? claim : List.of(claim)).spliterator(), false)
        .filter(JsonNode::isTextual)
        .map(JsonNode::textValue)
        .toList();
  }

  private static boolean isEndpoint(String audience, String server) {
    try {
      return List.of("/mcp/" + server, "/mcp/" + server + "/")
          .contains(String.valueOf(new URI(audience.replace(" ", "%20")).getPath()));
    } catch (URISyntaxException e) {
      return false;
    }
  }
}
