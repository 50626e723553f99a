package dev.transom.impl.endpoint.credentials;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.credential.SignInLinks;
import dev.transom.impl.server.Gateway;
import io.vertx.core.Vertx;
import io.vertx.core.json.JsonObject;
import io.vertx.junit5.VertxExtension;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** Who may see and change which credential. The black-box tests have the OAuth steps. */
@ExtendWith(VertxExtension.class)
class CredentialsEndpointTest {
  private static final String APP = "http://localhost:1";
  private static final String APP_PATH = "/crm/origins/http%3A%2F%2Flocalhost%3A1";
  private static final String KEY = "{'inputs':{'key':'very-secret'}}";
  private static final String SERVERS =
      """
      'crm':{'command':'never-run','env':{'KEY':'${input:key}'}},
      'né/2':{'command':'never-run','env':{'KEY':'${input:key}'}},
      'plain':{'command':'never-run'},
      'down':{'url':'http://127.0.0.1:1/mcp'}
      """;

  private final HttpClient http =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  @TempDir Path folder;
  private Gateway gateway;

  private record Answer(int status, JsonObject json) {
    String error() {
      return status + " " + json.getString("error");
    }
  }

  @BeforeEach
  void start(Vertx vertx) throws IOException {
    gateway = Gateway.start(vertx, config(SERVERS), "127.0.0.1", 0, environment());
  }

  private Map<String, String> environment() {
    return Map.of("TRANSOM_HOME", folder.toString());
  }

  private GatewayConfig config(String servers) throws IOException {
    String text =
        """
        {'mcpServers':{%s},'inputs':[{'id':'key','password':true}],
         'gateway':{'origins':['%s'],'audit':'audit.jsonl','tokens':[
           {'name':'root','token':'long-test-token-root','admin':true},
           {'name':'ada','token':'long-test-token-ada'},
           {'name':'bob','token':'long-test-token-bob','servers':['crm']}]}}
        """
            .formatted(servers, APP);
    Path file = Files.writeString(folder.resolve("mcp.json"), text.replace('\'', '"'));
    return ConfigReader.read(file, environment());
  }

  @AfterEach
  void stop() {
    gateway.stop().await();
  }

  private Answer send(String name, String method, String path, String body, String... headers)
      throws Exception {
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create(gateway.url() + CredentialsEndpoint.PATH + path))
            .header("Authorization", "Bearer long-test-token-" + name)
            .method(method, HttpRequest.BodyPublishers.ofString(body.replace('\'', '"')));
    HttpResponse<String> response =
        http.send(
            (headers.length == 0 ? request : request.headers(headers)).build(),
            HttpResponse.BodyHandlers.ofString());
    assertThat(response.body()).doesNotContain("very-secret");
    return new Answer(response.statusCode(), new JsonObject(response.body()));
  }

  private String state(String name, String server) throws Exception {
    return send(name, "GET", "/" + server, "").json.getString("state");
  }

  private List<String> listed(String name) throws Exception {
    return send(name, "GET", "", "").json.getJsonArray("credentials").stream()
        .map(JsonObject.class::cast)
        .map(one -> one.getString("server") + (one.containsKey("gone") ? " gone" : ""))
        .toList();
  }

  @Test
  void aSavedKeyIsOnlyItsOwners() throws Exception {
    assertThat(send("ada", "GET", "/crm", "").json.getString("needs")).isEqualTo("inputs");
    JsonObject saved = send("ada", "PUT", "/crm", KEY).json;
    assertThat(saved.getString("state")).isEqualTo("saved");
    assertThat(saved.getString("needs")).isNull();
    assertThat(state("bob", "crm")).isEqualTo("none");
    assertThat(send("bob", "DELETE", "/crm", "").json.getBoolean("forgotten")).isFalse();
    assertThat(send("ada", "DELETE", "/crm", "").json.getBoolean("forgotten")).isTrue();
    assertThat(state("ada", "crm")).isEqualTo("none");
  }

  @Test
  void lookingCreatesNoStore() throws Exception {
    assertThat(listed("ada")).containsExactly("crm", "né/2");
    assertThat(listed("bob")).containsExactly("crm");
    assertThat(state("ada", "plain")).isEqualTo("not-needed");
    assertThat(send("ada", "DELETE", "/crm", "").status).isEqualTo(200);
    assertThat(folder.resolve("store.db")).doesNotExist();
  }

  @Test
  void aNameIsOneSegmentInEitherEncodingOfItsAccent() throws Exception {
    send("ada", "PUT", "/n%C3%A9%2F2", KEY);
    assertThat(state("ada", "ne%CC%81%2F2")).isEqualTo("saved");
  }

  @Test
  void anotherPrincipalsLinkChangesNothing() throws Exception {
    String link = send("ada", "GET", "/crm", "").json.getString("link");
    String query = "?for=" + SignInLinks.tag("ada");
    assertThat(link).isEqualTo(gateway.url() + "/sign-in/crm" + query);
    assertThat(send("bob", "PUT", "/crm" + query, KEY).error())
        .startsWith("403 This link was made for someone else.");
    assertThat(List.of(state("ada", "crm"), state("bob", "crm"))).containsOnly("none");
    assertThat(send("ada", "PUT", "/crm" + query, KEY).status).isEqualTo(200);
  }

  @Test
  void evenAnAllowedPageWithTheTokenIsRefused() throws Exception {
    assertThat(send("ada", "PUT", APP_PATH, "", "Origin", APP).status).isEqualTo(403);
    assertThat(send("ada", "GET", "", "", "Sec-Fetch-Site", "cross-site").status).isEqualTo(403);
    assertThat(send("ada", "GET", "", "", "Sec-Fetch-Site", "same-site").status).isEqualTo(403);
    assertThat(send("ada", "GET", "", "", "Origin", gateway.url()).status).isEqualTo(200);
    assertThat(send("wrong", "PUT", "/crm", KEY).status).isEqualTo(401);
    assertThat(send("bob", "PUT", "/n%C3%A9%2F2", KEY).status).isEqualTo(403);
  }

  @Test
  void onlyAnOriginOfTheConfigCanBeAllowed() throws Exception {
    send("ada", "PUT", "/crm", KEY);
    assertThat(send("ada", "PUT", APP_PATH, "").json.getJsonArray("origins")).containsExactly(APP);
    for (String other : List.of("null", "*", "http%3A%2F%2Flocalhost%3A2")) {
      assertThat(send("ada", "PUT", "/crm/origins/" + other, "").status).isEqualTo(403);
    }
    JsonObject replaced = send("ada", "PUT", "/crm", "{'inputs':{'key':'other'}}").json;
    assertThat(replaced.getJsonArray("origins")).containsExactly(APP);
    assertThat(send("ada", "DELETE", APP_PATH, "").json.getJsonArray("origins")).isEmpty();
  }

  @Test
  void aMistakeIsNamedAndKeepsWhatWasStored() throws Exception {
    String savedAt = send("ada", "PUT", "/crm", KEY).json.getString("savedAt");
    Answer blank = send("ada", "PUT", "/crm", "{'inputs':{'key':'  '}}");
    assertThat(blank.status).isEqualTo(422);
    assertThat(blank.json.getJsonArray("inputs").getJsonObject(0).getString("objection"))
        .isEqualTo(blank.json.getString("error"));
    for (String body : List.of("", "{", "[]", "{'inputs':1}")) {
      assertThat(send("ada", "PUT", "/crm", body).error()).startsWith("400 ").contains("inputs");
    }
    assertThat(send("ada", "PUT", "/crm", " ".repeat(300_000)).status).isEqualTo(413);
    assertThat(send("ada", "POST", "/crm/callback", "{}").error()).contains("400 ", "flow");
    assertThat(send("ada", "POST", "/crm/authorize", "").error()).contains("400 ", "OAuth");
    assertThat(send("ada", "PUT", "/plain", KEY).error()).contains("takes no inputs");
    assertThat(send("ada", "DELETE", "/cmr", "").error()).contains("404 ", "no server named");
    assertThat(send("ada", "DELETE", "", "").status).isEqualTo(400);
    assertThat(send("ada", "POST", "", "").status).isEqualTo(404);
    assertThat(send("ada", "GET", "/crm/origins", "").status).isEqualTo(404);
    assertThat(send("ada", "GET", "/crm", "").json.getString("savedAt")).isEqualTo(savedAt);
  }

  @Test
  void aServerThatCannotBeReachedIsNotSaidToNeedNothing() throws Exception {
    JsonObject status = send("ada", "GET", "/down", "").json;
    assertThat(status.getString("state")).isEqualTo("none");
    assertThat(status.getString("problem")).contains("down");
  }

  @Test
  void aCredentialOfARemovedServerCanBeSeenAndForgotten() throws Exception {
    send("ada", "PUT", "/crm", KEY);
    gateway.apply(config(""));
    assertThat(listed("ada")).containsExactly("crm gone");
    assertThat(send("ada", "DELETE", "/crm", "").json.getBoolean("forgotten")).isTrue();
    assertThat(listed("ada")).isEmpty();
  }

  @Test
  void onlyAnAdminSeesAndRevokesOthers() throws Exception {
    send("ada", "PUT", "/crm", KEY);
    send("ada", "PUT", "/n%C3%A9%2F2", KEY);
    send("bob", "PUT", "/crm", KEY);
    assertThat(send("bob", "GET", "?all", "").status).isEqualTo(403);
    assertThat(send("bob", "DELETE", "/crm?principal=ada", "").status).isEqualTo(403);
    assertThat(send("root", "GET", "?all", "").json.getJsonArray("credentials")).hasSize(3);
    assertThat(send("root", "DELETE", "?principal=", "").status).isEqualTo(400);

    send("root", "DELETE", "/crm?principal=ada", "");
    assertThat(state("ada", "crm")).isEqualTo("none");
    assertThat(state("ada", "n%C3%A9%2F2")).isEqualTo("saved");
    send("root", "DELETE", "?principal=ada", "");
    assertThat(state("ada", "n%C3%A9%2F2")).isEqualTo("none");
    assertThat(state("bob", "crm")).isEqualTo("saved");
  }

  @Test
  void theAuditLogSaysWhoChangedWhat(Vertx vertx) throws Exception {
    send("ada", "PUT", "/crm", KEY);
    send("ada", "PUT", APP_PATH, "");
    send("root", "DELETE", "/crm?principal=ada", "");
    stop();
    start(vertx);
    assertThat(Files.readAllLines(folder.resolve("audit.jsonl")))
        .noneMatch(line -> line.contains("very-secret"))
        .map(JsonObject::new)
        .map(
            line ->
                "%s %s %s %s"
                    .formatted(
                        line.getString("principal"),
                        line.getString("action"),
                        line.getString("server"),
                        line.getString("subject")))
        .containsExactly("ada save crm null", "ada allow crm " + APP, "root revoke crm ada");
  }
}
