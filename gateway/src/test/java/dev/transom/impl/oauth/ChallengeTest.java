package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ChallengeTest {
  @Test
  void readsTheBearerChallengeAmongOthers() {
    Challenge challenge =
        Challenge.parse(
            List.of(
                "Negotiate YWJj==, Basic realm=\"a, Bearer scope=\\\"no\\\"\", scope=\"nor\"",
                "bearer realm=\"x\",Scope = \"read write\","
                    + " resource_metadata=http://localhost/m?a=b, DPoP scope=\"other\""));

    assertThat(challenge)
        .isEqualTo(new Challenge(true, "http://localhost/m?a=b", Set.of("read", "write")));
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "Basic realm=\"Bearer\"", "=\",,", "scope=\"a\""})
  void findsNoneInOtherHeaders(String header) {
    assertThat(Challenge.parse(List.of(header))).isEqualTo(Challenge.NONE);
  }

  @Test
  void keepsABoundedNumberOfValidScopes() {
    String many = IntStream.range(0, 1000).mapToObj(i -> "s" + i).collect(Collectors.joining(" "));

    assertThat(Challenge.parse(List.of("Bearer scope=\"né  " + many + "\"")).scopes())
        .hasSize(Scopes.MAX_COUNT)
        .startsWith("s0", "s1");
  }
}
