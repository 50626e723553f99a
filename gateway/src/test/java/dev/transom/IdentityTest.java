package dev.transom;

import static dev.transom.Program.INITIALIZE;
import static dev.transom.Program.call;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.Future;
import io.vertx.ext.web.RoutingContext;
import io.vertx.ext.web.handler.HttpException;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Callers whom the program identifies by a cookie. */
class IdentityTest {
  private static final String MCP = "/tools/mcp/own";
  private static final String SESSION = "Mcp-Session-Id";
  private static final String COOKIE = "Cookie";
  private static final String TOKEN = "a-token-of-some-length";
  private static final Map<String, Identity> PEOPLE =
      Map.of(
          "ann", Identity.of("ann").admin(true),
          "bob", Identity.of("bob").denyTools("own__echo"),
          "cy", Identity.of("cy").servers("other"));

  private final Program program = new Program();

  @TempDir Path folder;

  @AfterEach
  void close() {
    program.close();
  }

  /** Answers in a later turn, as a session store would. */
  private Future<@Nullable Identity> identify(RoutingContext routed) {
    String cookie = String.valueOf(routed.request().getHeader(COOKIE));
    return switch (cookie) {
      case "banned" -> Future.failedFuture(new HttpException(403));
      case "bug" -> throw new IllegalStateException("a secret of the program");
      default -> program.vertx.timer(1).map(v -> PEOPLE.get(cookie));
    };
  }

  private Transom.Builder builder(String gateway) throws IOException {
    return program.builder(folder, gateway).identity(this::identify);
  }

  @Test
  void everyRouteTakesTheIdentityAndItsRights() throws Exception {
    program.serve(builder(""));

    String session = program.initialize(COOKIE, "ann");
    assertThat(program.post(MCP, call("echo", "hi"), COOKIE, "ann", SESSION, session).body())
        .contains("\"hi\"");
    assertThat(program.post(MCP, call("echo", "hi"), COOKIE, "bob", SESSION, session).status())
        .isEqualTo(404);
    assertThat(program.post(MCP, INITIALIZE, COOKIE, "cy").status()).isEqualTo(403);
    assertThat(program.get("/tools/metrics", COOKIE, "ann").status()).isEqualTo(200);
    assertThat(program.get("/tools/metrics", COOKIE, "bob").status()).isEqualTo(403);
    assertThat(program.get("/tools/credentials", COOKIE, "bob").body()).contains("user:bob");
    assertThat(program.get("/tools/", COOKIE, "bob").body()).doesNotContain("data-needs-token");

    Program.Socket socket = program.connect(COOKIE, "bob");
    assertThat(socket.initialize()).contains("serverInfo");
    assertThat(socket.ask(call("echo", "hi"))).doesNotContain("\"hi\"");
    socket = program.connect(COOKIE, "ann");
    socket.initialize();
    assertThat(socket.ask(call("echo", "hi"))).contains("\"hi\"");
  }

  @Test
  void anUnknownCallerIsToldToSignInToTheProgram() throws Exception {
    program.serve(builder(""));

    assertThat(program.post(MCP, INITIALIZE).body()).contains("not signed in");
    for (String path : new String[] {"/tools/", "/tools/metrics", "/tools/credentials"}) {
      assertThat(program.get(path).status()).isEqualTo(401);
      assertThat(program.get(path).body()).contains("not signed in");
    }
    assertThat(program.connect().frames().take()).contains("closed", "not signed in");
    assertThat(program.get("/tools/transom.js").status()).isEqualTo(200);
  }

  @Test
  void anUnknownCallerMayShowAToken() throws Exception {
    program.serve(builder("'tokens': [{'name': 'ci', 'token': '" + TOKEN + "'}]"));

    assertThat(program.post(MCP, INITIALIZE).body()).contains("needs a token");
    assertThat(program.post(MCP, INITIALIZE, "Authorization", "Bearer " + TOKEN).status())
        .isEqualTo(200);
    assertThat(program.get("/tools/").body()).contains("data-needs-token");
    assertThat(program.get("/tools/", COOKIE, "ann").body()).doesNotContain("data-needs-token");
    assertThat(program.connect(COOKIE, "ann").initialize()).contains("serverInfo");
  }

  @Test
  void aPageOfAnotherOriginGainsOnlyWhatTheOriginsAllow() throws Exception {
    program.serve(builder("").origins(Page.ORIGIN));

    for (String other : new String[] {"http://localhost:3001", "null"}) {
      assertThat(program.post(MCP, INITIALIZE, COOKIE, "ann", "Origin", other).status())
          .isEqualTo(403);
      assertThat(
              program.post("/tools/eventbus/0/a/xhr", "", COOKIE, "ann", "Origin", other).status())
          .isEqualTo(403);
      assertThatThrownBy(() -> program.connect(COOKIE, "ann", "Origin", other))
          .hasMessageContaining("403");
    }
    assertThat(program.connect(COOKIE, "ann", "Origin", Page.ORIGIN).initialize())
        .contains("serverInfo");
    for (String path : new String[] {"/tools/metrics", "/tools/credentials"}) {
      assertThat(program.get(path, COOKIE, "ann", "Origin", Page.ORIGIN).status()).isEqualTo(403);
      for (String site : new String[] {"same-site", "cross-site"}) {
        assertThat(program.get(path, COOKIE, "ann", "Sec-Fetch-Site", site).status())
            .isIn(401, 403);
      }
    }
  }

  @Test
  void anXhrSessionServesOnlyWhoOpenedIt() throws Exception {
    program.serve(builder(""));

    assertThat(program.post("/tools/eventbus/0/a/xhr", "", COOKIE, "ann").body()).isEqualTo("o\n");
    assertThat(program.post("/tools/eventbus/0/a/xhr_send", "[]", COOKIE, "bob").status())
        .isEqualTo(404);
  }

  @Test
  void aHandlerThatFailsRefusesTheRequest() throws Exception {
    program.serve(builder(""));

    assertThat(program.post(MCP, INITIALIZE, COOKIE, "banned").status()).isEqualTo(403);
    Program.Answer failed = program.post(MCP, INITIALIZE, COOKIE, "bug");
    assertThat(failed.status()).isEqualTo(500);
    assertThat(failed.body()).doesNotContain("secret");
  }

  @Test
  void theGatewaysOwnPortAsksTheHandlerToo() throws Exception {
    program.port = URI.create(builder("").listen(true).port(0).start().url()).getPort();

    assertThat(program.post("/mcp/own", INITIALIZE, COOKIE, "ann").body()).contains("serverInfo");
    assertThat(program.post("/mcp/own", INITIALIZE).status()).isEqualTo(401);
  }

  @Test
  void aPublicUrlNeedsNoTokensBesideTheHandler() throws Exception {
    String url = "'url': 'http://app.test/tools'";
    assertThatThrownBy(() -> program.builder(folder, url).start())
        .hasMessageContaining("anyone who can reach");

    assertThat(program.serve(builder(url)).url()).isEqualTo("http://app.test/tools");
    assertThat(program.post(MCP, INITIALIZE, COOKIE, "ann", "Host", "app.test").status())
        .isEqualTo(200);
  }

  @Test
  void aToolThatIsAskedAboutIsAllowedAsForAToken() {
    var ann = Identity.of("ann").allowTools("s__read").askTools("s__erase").principal();
    assertThat(ann.permissions().mayCall("s", false, "erase")).isTrue();
    assertThat(ann.permissions().mustAsk("s", false, "erase")).isTrue();
    assertThat(ann.permissions().mayCall("s", false, "write")).isFalse();
  }

  @Test
  void whatWouldUndoTheHandlerIsRefused() throws Exception {
    assertThatIllegalStateException()
        .isThrownBy(builder("").origins("*")::start)
        .withMessageContaining("the origin *");
    assertThatIllegalStateException()
        .isThrownBy(builder("'auth': 'none'")::start)
        .withMessageContaining("contradicts");
    assertThatIllegalArgumentException().isThrownBy(() -> Identity.of(" "));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Identity.of("ann").allowTools("read"))
        .withMessageContaining("{server}__{tool}");
  }
}
