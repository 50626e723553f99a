package dev.transom.impl.bridge.catalog;

import static org.assertj.core.api.Assertions.assertThat;

import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;

class QualifiedNamesTest {
  @Property(seed = "1", tries = 500)
  void anyNameIsValidAndLeadsBackToItsServer(
      @ForAll("names") String server, @ForAll("names") String item) {
    String name = QualifiedNames.join(server, item);
    assertThat(name).matches("[A-Za-z0-9_.-]{1,128}");
    assertThat(QualifiedNames.prefixOf(name)).isEqualTo(QualifiedNames.prefix(server));
    assertThat(QualifiedNames.itemOf(name).equals(item) || QualifiedNames.mayBeRewritten(name))
        .isTrue();
  }

  @Property(seed = "2", tries = 500)
  void differentItemsHaveDifferentNames(
      @ForAll("names") String one, @ForAll("names") String other) {
    assertThat(QualifiedNames.join(one, other).equals(QualifiedNames.join(other, one)))
        .isEqualTo(one.equals(other));
  }

  /** People keep these in their clients' lists of allowed tools. */
  @Test
  void rewrittenNamesAreStable() {
    assertThat(QualifiedNames.prefix("a_b-c8687a08")).isNotEqualTo(QualifiedNames.prefix("a b"));
    assertThat(QualifiedNames.join("files", "read_file")).isEqualTo("files__read_file");
    assertThat(QualifiedNames.join("a b", "a b")).isEqualTo("a_b-c8687a08__a_b-c8687a08");
  }

  @Provide
  Arbitrary<String> names() {
    return Arbitraries.oneOf(
        Arbitraries.strings().withChars("a_-. é").ofMinLength(1).ofMaxLength(5),
        Arbitraries.strings().withChars("ab_").ofMinLength(50).ofMaxLength(200),
        Arbitraries.strings().ofMinLength(1));
  }
}
