package dev.transom.impl.auth;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.bridge.catalog.QualifiedNames;
import dev.transom.impl.bridge.session.ApprovalPolicy;
import dev.transom.impl.config.GatewayConfig;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Which tools a config gives a token, and which of them need whose approval. */
class PermissionsTest {
  @TempDir Path folder;
  private GatewayConfig config;
  private Caller caller;

  /** Reads a config, and takes a caller who meets all its rules. Only "a" has {@code tools}. */
  private void given(String toolsOfA, String... rules) {
    String text =
        """
        {'mcpServers': {'a': {'command': 'x', 'tools': %s}, 'a__b': {'command': 'x'},
           'a_': {'command': 'x'}, 'my files': {'command': 'x'}, 'c': {'command': 'x'}},
         'gateway': {'issuer': {'url': 'http://localhost:2', 'audience': 'x', 'rules': %s}}}
        """;
    List<String> all = Stream.of(rules).map("{'claims': {}, %s}"::formatted).toList();
    config = TestConfigs.read(folder, text.formatted(toolsOfA, all));
    Principal ann =
        new Principal("ann", config.auth().allPermissions().reduce(Permissions::plus).get());
    caller = Caller.LOCAL_USER.with(new Authentication(ann, Instant.MAX, any -> ann));
  }

  private boolean offers(String server, String tool) {
    return requireNonNull(config.server(server)).offers(caller, tool);
  }

  private ApprovalPolicy approval(String server, String tool) {
    return requireNonNull(config.server(server)).approvalOf(caller, tool);
  }

  @Test
  void aNameThatIsTooLongToCompareIsRefused() {
    given("{}", "'tools': {'deny': ['a__erase']}");
    assertThat(offers("a", "x".repeat(ToolRights.MAX_NAME_LENGTH))).isTrue();
    assertThat(offers("a", "x".repeat(ToolRights.MAX_NAME_LENGTH + 1))).isFalse();
  }

  @ParameterizedTest
  @CsvSource({
    "*, c, read, true",
    "a__*, a, x__y, true",
    "a__*, a__b, read, false",
    "a__*, a_, read, false",
    "*__read, a__b, read, true",
    "*__read, a, delete__read, false",
    "a__b__*, a__b, read, true",
    "a___*, a_, read, true",
    "c__x__y, c, x__y, true",
    "c__*read, c__x, read, false",
    "my files__re*, my files, read, true",
    "a__Read, a, read, false"
  })
  void eachPartOfANameIsMatchedByItself(String name, String server, String tool, boolean matches) {
    given("null", "'tools': ['%s']".formatted(name));
    assertThat(caller.permissions().mayCall(server, false, tool)).isEqualTo(matches);

    given("null", "'tools': {'deny': ['%s']}".formatted(name));
    assertThat(caller.permissions().mayCall(server, false, tool)).isEqualTo(!matches);
  }

  @Test
  void aNameThatTwoServersCouldHaveAllowsOnTheLongerAndDeniesOnBoth() {
    given("null", "'tools': ['a__b__c']");
    assertThat(List.of(offers("a__b", "c"), offers("a", "b__c"))).containsExactly(true, false);

    given("null", "'tools': {'deny': ['a__b__c']}");
    assertThat(List.of(offers("a__b", "c"), offers("a", "b__c"))).containsExactly(false, false);
  }

  @Test
  void aNameMayBeCopiedFromTheCatalog() {
    String prefix = QualifiedNames.prefix("my files");
    String listed = prefix + "__" + QualifiedNames.items("my files", "cards.drop").get(0);

    given("null", "'tools': ['%s']".formatted(listed));
    assertThat(offers("my files", "cards.drop")).isTrue();
    assertThat(offers("my files", "cards_drop")).isFalse();
    for (String name : List.of(listed, "my_files*__cards_*")) {
      given("null", "'tools': {'deny': ['%s']}".formatted(name));
      assertThat(offers("my files", "cards.drop")).isFalse();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"write_file", "write_*", "a__", "__write", "a/write", ""})
  void aNameWithNoServerOrNoToolIsRefused(String name) {
    assertThatThrownBy(() -> given("null", "'tools': {'deny': ['%s']}".formatted(name)))
        .hasMessageContaining("rules[0].tools.deny[0]")
        .hasMessageContaining("Write {server}__{tool}");
  }

  @Test
  void rulesAddUpEachOnItsOwnServersAndAServersDenialHolds() {
    given(
        "{'deny': ['drop']}",
        "'servers': 'a', 'tools': ['*__read']",
        "'servers': 'a', 'tools': {'allow': ['a__*'], 'deny': ['a__read', 'a__write']}",
        "'servers': 'c'");

    assertThat(Stream.of("read", "write", "drop", "other", null).map(tool -> offers("a", tool)))
        .containsExactly(true, false, false, true, false);
    assertThat(offers("c", "write")).isTrue();
    assertThat(caller.permissions().restrictedTo(List.of("a")).mayCall("a", false, "write"))
        .isFalse();
  }

  @Test
  void aRightToPublishGivesTheToolsOfOnesOwnPageAlone() {
    given("null", "'tools': []", "'servers': [], 'publish': '*'");

    assertThat(caller.permissions().mayCall("board", true, "add")).isTrue();
    assertThat(caller.permissions().mayCall("board", false, "add")).isFalse();
    assertThat(offers("c", "read")).isFalse();
  }

  @Test
  void whatIsAskedForIsAllowedUnlessItsNameBeginsWithAWildcard() {
    given(
        "{'allow': ['read'], 'ask': ['write', '*_all']}",
        "'tools': {'allow': ['a__*'], 'ask': ['c__write*', 'c__*_all', '*__drop']}");

    for (String server : List.of("a", "c")) {
      assertThat(offers(server, "write")).isTrue();
      assertThat(approval(server, "write")).isEqualTo(ApprovalPolicy.DEFAULT);
      assertThat(offers(server, "drop_all")).isFalse();
      assertThat(offers(server, "drop")).isFalse();
    }
    assertThat(approval("a", "read")).isNull();
  }

  @Test
  void anotherRuleLiftsATokensAskAndNotAServers() {
    given("{'ask': ['write']}", "'tools': {'ask': ['*']}", "'servers': ['a', 'c']");

    assertThat(approval("c", "write")).isNull();
    assertThat(approval("a", "write")).isNotNull();
    assertThat(approval("a_", "read")).isNotNull();
  }

  @Test
  void aServerAndATokenBothSayWhoDecidesAndWhere() {
    String server = "{'ask': ['write'], 'approvers': ['bob', 'cy', 'dee']}";
    String strict = "'tools': {'askVia': 'console', 'approvers': ['bob', 'eve']}";

    given(server, strict);
    assertThat(approval("a", "write")).isEqualTo(new ApprovalPolicy(true, Set.of("bob")));
    given(server, strict, "'tools': {'approvers': 'cy'}");
    assertThat(approval("a", "write")).isEqualTo(new ApprovalPolicy(false, Set.of("bob", "cy")));
    given(server, strict, "'servers': 'a'");
    assertThat(approval("a", "write").approversOf("ann")).containsOnly("bob", "cy", "dee");
    assertThatThrownBy(() -> given("{'approvers': []}", strict)).hasMessageContaining("nobody");
  }
}
