package dev.transom.impl.upstream;

import static dev.transom.testing.Messages.json;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.LogLines;
import dev.transom.impl.auth.TestConfigs;
import dev.transom.impl.config.GatewayConfig;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class RightsWarningsTest {
  private final RightsWarnings warnings = new RightsWarnings();
  @TempDir Path folder;

  private List<String> apply(String rights) {
    String text =
        """
        {'mcpServers': {'a': {'command': 'x'}, 'b': {'command': 'x'}},
         'gateway': {'tokens': [{'name': 'ann', 'token': '0123456789abcdef', %s}]}}
        """;
    GatewayConfig config = TestConfigs.read(folder, text.formatted(rights));
    return LogLines.of(
        RightsWarnings.class, () -> warnings.onConfig(config.auth(), config.servers()));
  }

  private List<String> list(String server, String tool) {
    return LogLines.of(
        RightsWarnings.class,
        () -> warnings.onToolsListed(server, List.of(json("{name:'%s'}".formatted(tool)))));
  }

  @Test
  void aNameForNoServerOfTheTokenIsReportedAtOnce() {
    assertThat(
            apply(
                "'servers': 'a', 'publish': ['*', 'board-*'],"
                    + " 'tools': ['a__x', 'typo__x', 'b__x', 'board-1__x']"))
        .satisfiesExactly(
            line -> assertThat(line).contains("\"typo__x\"", "no such server"),
            line -> assertThat(line).contains("\"b__x\"", "leave that server out"));
  }

  @Test
  void aNameForNoToolIsReportedOnceAllItsServersHaveBeenListed() {
    assertThat(apply("'tools': {'deny': ['a__wirte', '*__write', '*__dorp']}")).isEmpty();

    assertThat(list("a", "read")).singleElement().asString().contains("\"a__wirte\"");
    assertThat(list("b", "write")).singleElement().asString().contains("\"*__dorp\"");
    assertThat(list("a", "read")).isEmpty();
  }

  @Test
  void anApproverWhoIsNoPrincipalIsReported() {
    assertThat(apply("'tools': {'approvers': ['ann', 'bbo']}"))
        .singleElement()
        .asString()
        .contains("\"bbo\"");
  }
}
