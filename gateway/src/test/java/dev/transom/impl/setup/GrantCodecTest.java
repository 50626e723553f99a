package dev.transom.impl.setup;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.transom.impl.bridge.session.ToolFilter;
import dev.transom.impl.config.InputDefinition;
import dev.transom.impl.config.InputTemplate;
import dev.transom.impl.config.OAuthConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Map;
import javax.crypto.SecretKey;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class GrantCodecTest {
  private static final Instant SEALED = Instant.parse("2026-12-01T00:00:00Z");
  private static final Map<String, String> INPUTS = Map.of("api.key", "s3cr3t é");
  private static final GrantCodec.Grant GRANT = new GrantCodec.Grant(INPUTS, SEALED);
  private static final InputTemplate GAP = new InputTemplate(List.of("<", ">"), List.of("api.key"));
  private static final UpstreamSpec STDIO =
      new UpstreamSpec.Stdio(
          "node",
          List.of(InputTemplate.of("a.js")),
          Map.of("KEY", GAP, "B", InputTemplate.of("b")),
          ".");
  private static final UpstreamSpec REMOTE =
      new UpstreamSpec.Remote(
          new InputTemplate(List.of("http://127.0.0.1:1/?k=", ""), List.of("api.key")),
          Map.of("X", InputTemplate.of("x")),
          false,
          OAuthConfig.DEFAULT);
  private static final GrantCodec.Binding BINDING =
      binding("vault", STDIO, "http://localhost:3000", "local", "s1");

  /** What version 1 of the formats stored. Every later version must open these. */
  private static final String KEY_1 =
      "{\"version\":1,\"key\":\"AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=\"}";

  private static final String STDIO_GRANT_1 =
      "1.yVXgqRwgAmCqtSKy7CrGTtX1DGzaS0dQrOTjh74pHK5TEyCbtwtl2_LIVwMRN3m4rvWWwpFOPACYkmAkfxp0R2IvKGZ6z81YAsMGD1j9TDxaGBOtTXLtgqpVgJviXd8u-mn-AojoQpgI3Ujr5uTCoDf2DBlw2LLf0iJ-32ZWezuYh6pTRuEDEuBzfQ";
  private static final String REMOTE_GRANT_1 =
      "1.9klloSlTdTxVtpd25IEjHK2WRuMdt3wvD2hSOYvhS5PSA9EfamSIVL4QvT1DC72B-rMm6L5FSIwXdFSxX2eJ1mka4gxVKWAyi9iy2uRLN1jn1zBfA6kmJe3FkinbtdDorVlZkguuPntKBXgUs2FTM-RwJMXHREKd1PMxJrvb4YJpKQXqFaFkKOQpCg";

  @TempDir Path home;

  @Test
  void readsKeysAndGrantsOfFormatOne() throws Exception {
    Files.writeString(home.resolve("key"), KEY_1);

    assertThat(at(SEALED).decode(BINDING, STDIO_GRANT_1)).isEqualTo(GRANT);
    assertThat(
            at(SEALED)
                .decode(
                    binding("vault", REMOTE, "http://localhost:3000", "local", "s1"),
                    REMOTE_GRANT_1))
        .isEqualTo(GRANT);
  }

  @Test
  void aGrantOpensOnlyForWhatItIsBoundTo() throws Exception {
    String grant = at(SEALED).encode(BINDING, INPUTS);
    assertThat(at(SEALED).decode(BINDING, grant)).isEqualTo(GRANT);
    for (GrantCodec.Binding other :
        List.of(
            binding("other", STDIO, "http://localhost:3000", "local", "s1"),
            binding("vault", STDIO, "http://localhost:3001", "local", "s1"),
            binding("vault", STDIO, "http://localhost:3000", "someone", "s1"),
            binding("vault", STDIO, "http://localhost:3000", "local", "s2"))) {
      assertThat(reason(at(SEALED), other, grant)).isEqualTo("OTHER");
    }
    Files.delete(home.resolve("key"));
    assertThat(reason(at(SEALED), BINDING, grant)).isEqualTo("OTHER");
  }

  @Test
  void aGrantKeepsItsValuesAsTheyWereSavedAndItsTimeToTheMillisecond() throws Exception {
    GrantCodec grants = at(SEALED.plusMillis(1));
    for (String value : List.of("", " key ")) {
      Map<String, String> inputs = Map.of("api.key", value);

      assertThat(grants.decode(BINDING, grants.encode(BINDING, inputs)))
          .isEqualTo(new GrantCodec.Grant(inputs, SEALED.plusMillis(1)));
    }
  }

  @Test
  void aTamperedGrantIsRefused() {
    GrantCodec grants = at(SEALED);
    String grant = grants.encode(BINDING, INPUTS);
    // The last character has bits to spare.
    for (int i = 0; i < grant.length() - 1; i++) {
      String changed =
          grant.substring(0, i) + (grant.charAt(i) == 'A' ? 'B' : 'A') + grant.substring(i + 1);
      assertThat(reason(grants, BINDING, changed)).isEqualTo("OTHER");
      assertThat(reason(grants, BINDING, grant.substring(0, i))).isEqualTo("OTHER");
    }
  }

  @Test
  void aGrantIsRefusedAfterItsExpiryOrAChangeOfDestination() throws Exception {
    String grant = at(SEALED).encode(BINDING, INPUTS);
    Instant end = SEALED.plus(GrantCodec.LIFETIME);
    assertThat(at(end.minusSeconds(1)).decode(BINDING, grant)).isEqualTo(GRANT);
    assertThat(reason(at(end), BINDING, grant)).isEqualTo("AUTH_EXPIRED");
    assertThat(
            reason(
                at(SEALED),
                binding("vault", REMOTE, "http://localhost:3000", "local", "s1"),
                grant))
        .isEqualTo("CONFIG_CHANGED");
  }

  private GrantCodec at(Instant now) {
    SecretKey key = KeyFile.load(home);
    return new GrantCodec(() -> key, Clock.fixed(now, ZoneOffset.UTC));
  }

  private static String reason(GrantCodec grants, GrantCodec.Binding binding, String grant) {
    return catchThrowableOfType(
            GrantCodec.InvalidGrantException.class, () -> grants.decode(binding, grant))
        .reason()
        .name();
  }

  private static GrantCodec.Binding binding(
      String name, UpstreamSpec launch, String origin, String principal, String sessionId) {
    InputDefinition input = new InputDefinition("api.key", "Key", true, null, List.of());
    return new GrantCodec.Binding(
        new ServerConfig(
            name, launch, List.of(input), List.of(), null, ToolFilter.ALL, false, null),
        origin,
        principal,
        sessionId);
  }
}
