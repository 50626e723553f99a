package dev.transom.impl.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.OAuthConfig.Grant;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Reads {@code oauth}, {@code database} and the issuer's client. Here, ' stands for ". */
class CredentialKeysTest {
  @TempDir Path folder;

  @Test
  void aConfiguredClientIsReadAndItsSecretIsMasked() throws IOException {
    ServerConfig server =
        server(
            "{'clientId': 'me', 'clientSecret': '${S}', 'scopes': ['a b', 'c'], 'grant':"
                + " 'client_credentials'}");
    assertThat(oauth(server))
        .isEqualTo(
            new OAuthConfig(
                "me", "s3cr3t", List.of("a", "b", "c"), Grant.CLIENT_CREDENTIALS, null));
    assertThat(server.secrets()).containsExactly("s3cr3t");
    assertThat(oauth(server).toString()).doesNotContain("s3cr3t");
    assertThat(server.spec().destination()).isEqualTo(server("null").spec().destination());
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "'yes'",
        "[1]",
        "{'clientId': {}}",
        "{'clientId': '${UNSET}'}",
        "{'clientSecret': 'alone'}",
        "{'scopes': 'é'}",
        "{'clientId': 'a', 'clientId': 'b'}"
      })
  void aMistakeInAnotherClientsOAuthTurnsItOffAndDoesNotStopTheStart(String written)
      throws IOException {
    assertThat(oauth(server(written)).grant()).isEqualTo(Grant.NONE);
  }

  @ParameterizedTest
  @ValueSource(strings = {"null", "true", "{}", "{'callbackPort': 8080}"})
  void withNoneOfOurKeysTheDefaultsHold(String written) throws IOException {
    assertThat(oauth(server(written))).isEqualTo(OAuthConfig.DEFAULT);
  }

  @ParameterizedTest
  @ValueSource(strings = {"false", "{'enabled': false, 'clientId': 'a'}"})
  void oauthCanBeTurnedOff(String written) throws IOException {
    assertThat(oauth(server(written)).grant()).isEqualTo(Grant.NONE);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          {'grant': 'client_credential'}                            | servers.a.oauth.grant: write "authorization_code" or
          {'grant': 'client_credentials', 'clientId': 'a'}          | servers.a.oauth: client_credentials needs
          {'grant': 'client_credentials', 'clientId': 'a', 'privateKey': 'a'} | servers.a.oauth.privateKey: write the PEM text
          {'grant': null, 'clientId': 'a', 'privateKey': 'a', 'clientSecret': 'a'} | servers.a.oauth: keep either
          {'grant': 'authorization_code', 'clientId': '${UNSET}'}   | servers.a.oauth.clientId: the variable UNSET is not set
          """)
  void withAGrantAMistakeIsAnError(String written, String error) {
    assertThatThrownBy(() -> server(written)).hasMessageContaining(error);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          postgres://me:p%2Fa+s@s@localhost:5433/db                       | jdbc:postgresql://localhost:5433/db             | me  | p/a+s@s
          postgresql://localhost                                          | jdbc:postgresql://localhost/                    |     |
          postgresql://me@[::1]:1,localhost:2/db?channel_binding=require  | jdbc:postgresql://[::1]:1,localhost:2/db?channelBinding=require | me |
          jdbc:postgresql://localhost/db?user=a+b&ssl=true&password=c%26  | jdbc:postgresql://localhost/db?ssl=true         | a b | c&
          jdbc:postgresql:db                                              | jdbc:postgresql://localhost/db                  |     |
          """)
  void aDatabaseUrlIsSplitForTheDriver(String url, String jdbcUrl, String user, String password)
      throws IOException {
    DatabaseConfig database = read("{'gateway': {'database': '" + url + "'}}").database();
    assertThat(database).isEqualTo(new DatabaseConfig(jdbcUrl, user, password));
    assertThat(database).hasToString(jdbcUrl.split("\\?", -1)[0]);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "mysql://me:hunter2@localhost/db",
        "postgres://me:hunter2%@localhost/db",
        "postgres://me:1/hunter2@localhost/db"
      })
  void aWrongDatabaseUrlIsRefusedAndNotQuoted(String url) {
    assertThatThrownBy(() -> read("{'gateway': {'database': '" + url + "'}}"))
        .hasMessageContaining("gateway.database: write a PostgreSQL URL")
        .hasMessageNotContaining("hunter2");
  }

  @Test
  void theIssuerMayNameTheConsolesClient() throws IOException {
    String issuer = "{'url': 'http://localhost', 'audience': 'a', 'clientId': 'console'}";
    assertThat(read("{'gateway': {'issuer': " + issuer + "}}").auth().issuer().clientId())
        .isEqualTo("console");
  }

  private static OAuthConfig oauth(ServerConfig server) {
    return ((UpstreamSpec.Remote) server.spec()).oauth();
  }

  private ServerConfig server(String oauth) throws IOException {
    return read("{'servers': {'a': {'url': 'http://127.0.0.1:1', 'oauth': " + oauth + "}}}")
        .server("a");
  }

  private GatewayConfig read(String text) throws IOException {
    return ConfigReader.read(
        Files.writeString(folder.resolve("mcp.json"), text.replace('\'', '"')),
        Map.of("S", "s3cr3t"));
  }
}
