package dev.transom.cli;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import picocli.CommandLine;

class LocalEndpointTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
                                     |   | http://127.0.0.1:7420/mcp
          /mcp/my board              | 1 | http://127.0.0.1:1/mcp/my%20board
          /mcp?servers=a,b           | 1 | http://127.0.0.1:1/mcp?servers=a,b
          http://localhost:2/mcp/a   |   | http://127.0.0.1:2/mcp/a
          https://localhost:2/mcp    | 2 | https://localhost:2/mcp
          """)
  void theUrlAndThePortGiveTheEndpoint(String url, String port, String expected) {
    String[] arguments = port == null ? new String[0] : new String[] {"--port", port};
    assertThat(
            LocalEndpoint.of(url, CommandLine.populateCommand(new PortOption(), arguments)).url())
        .hasToString(expected);
  }

  @Test
  void anEndpointMayBeUnderTheGatewaysPath() {
    LocalEndpoint endpoint = LocalEndpoint.of("/team/tools/mcp/a", new PortOption());
    assertThat(endpoint.url()).hasToString("http://127.0.0.1:7420/team/tools/mcp/a");
    assertThat(endpoint.asciiPath()).isEqualTo("/mcp/a");
  }
}
