package dev.transom.impl.transport.log;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SecretRedactorTest {
  private static final SecretRedactor SECRETS = SecretRedactor.NONE.plus(List.of("a/ü <\"b\n!"));

  @ParameterizedTest
  @ValueSource(
      strings = {
        "a/ü <\"b\n!",
        "a/ü <\\\"b\\n!",
        "a\\/\\u00fc \\u003C\\u0022b\\u000a!",
        "a\\\\/\\\\u00fc <\\\\\\\"b\\\\n!",
        "a%2F%C3%BC%20%3C%22b%0A%21"
      })
  void aSecretIsHiddenHoweverAProgramEscapesIt(String written) {
    assertThat(SECRETS.redact("\\t " + written + " \\u12 \\x \\"))
        .isEqualTo("\\t *** \\u12 \\x \\");
  }

  @Test
  void aLongSecretIsFoundByItsStart() {
    String secret = "k/".repeat(500);
    String cut = "is " + secret.replace("/", "\\/").substring(0, 300);
    assertThat(SecretRedactor.NONE.plus(List.of(secret)).redact(cut, 20)).isEqualTo("is ***");
  }

  @Test
  void theValueOfASecretKeyIsMaskedAlsoInAToolsText() {
    assertThat(SecretRedactor.NONE.redact("{\"API_Key\" : \"a\\\"b\",\"progressToken\":\"1\"}"))
        .isEqualTo("{\"API_Key\" : \"***\",\"progressToken\":\"1\"}");
    assertThat(SecretRedactor.NONE.redact("{\"text\":\"{\\\"access_token\\\":\\\"abc\\\"}\"}"))
        .isEqualTo("{\"text\":\"{\\\"access_token\\\":\\\"***\\\"}\"}");
    assertThat(SecretRedactor.NONE.redact("{\"token\":\"" + "\\n".repeat(5000)))
        .isEqualTo("{\"token\":\"***");
  }
}
