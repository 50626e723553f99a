package dev.transom.impl.bridge.catalog;

import static dev.transom.testing.Messages.json;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class QualifiedNamesTest {
  @Property(seed = "1", tries = 500)
  void anyNameIsValidAndLeadsBackToItsServer(
      @ForAll("names") String server, @ForAll("names") String item) {
    String name = QualifiedNames.join(server, item);
    assertThat(name).matches("[A-Za-z0-9_-]{1,64}");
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

  @Property(seed = "3", tries = 500)
  void aLegacyNameLeadsToItsServerAndItem(
      @ForAll("names") String server, @ForAll("names") String item) {
    String name = LegacyNames.join(server, item);
    String prefix = QualifiedNames.prefixOf(name);
    ServerList list =
        ServerList.missing(server, ListType.PROMPTS)
            .update(List.of(JsonSlice.object().put("name", item).build()));

    assertThat(LegacyNames.isOnlyLegacy(prefix))
        .isEqualTo(!prefix.equals(QualifiedNames.prefix(server)));
    assertThat(QualifiedNames.mayBeRewritten(name) ? list.idOf(name) : QualifiedNames.itemOf(name))
        .isEqualTo(item);
  }

  @ParameterizedTest
  @CsvSource(
      textBlock =
          """
          io.github.Vendor/some-long-name, create_issue_comment, some-long-name-425e4e21__create_issue_comment
          my.app, cards.add, my_app-13d7e337__cards_add-729f1e90
          github, actions_list_selected_repositories_enabled_for_a_self_hosted_runner_for_org, github__actions_list_selected_ner_for_org-18af2501
          """)
  void longAndDottedNamesStayReadable(String server, String item, String name) {
    assertThat(QualifiedNames.join(server, item)).isEqualTo(name);
  }

  @Test
  void anItemThatIsNamedLikeAnothersRewrittenNameHidesNeither() {
    ServerList list =
        ServerList.missing("s", ListType.PROMPTS)
            .update(List.of(json("{name:'a b'}"), json("{name:'a_b-c8687a08'}")));

    assertThat(list.items.keySet()).map(list::idOf).containsExactly("a b", "a_b-c8687a08");
    assertThat(list.idOf("s__a_b-c8687a08")).isEqualTo("a_b-c8687a08");
  }

  @Provide
  Arbitrary<String> names() {
    return Arbitraries.oneOf(
        Arbitraries.strings().withChars("a_-. é").ofMinLength(1).ofMaxLength(5),
        Arbitraries.strings().withChars("ab_").ofMinLength(50).ofMaxLength(200),
        Arbitraries.strings().ofMinLength(1));
  }
}
