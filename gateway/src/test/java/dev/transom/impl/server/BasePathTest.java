package dev.transom.impl.server;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.auth.TrustedProxies;
import io.vertx.core.Handler;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.vertx.junit5.VertxExtension;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which route a request reaches under a path, and which URL a handler takes for the gateway's. */
@ExtendWith(VertxExtension.class)
class BasePathTest {
  private volatile String url;
  private final HostOriginValidator validator =
      new HostOriginValidator(
          () -> new AuthConfig(Map.of(), null, url, TrustedProxies.NONE, true),
          () -> OriginAllowlist.NONE,
          "127.0.0.1",
          false);
  private Vertx vertx;
  private int port;

  @BeforeEach
  void keep(Vertx vertx) {
    this.vertx = vertx;
  }

  @ParameterizedTest
  @CsvSource({
    "/tools, /tools/mcp/a, */*, /mcp/a",
    "/tools, /tools, */*, /",
    "/tools, /mcp/a, */*, /mcp/a",
    "/tools, /toolshed/mcp, */*, /toolshed/mcp",
    "/transom, /transom/transom.js, */*, /transom.js",
    "/transom, /transom/transom/tools.js, */*, /transom/tools.js",
    "/transom, /transom/tools.js, */*, /transom/tools.js",
    "/transom, /transom/internal/frame.js, */*, /transom/internal/frame.js",
    "/mcp, /mcp/mcp/a, */*, /mcp/a",
    "/mcp, /mcp/a, */*, /mcp/a",
    "/mcp, /mcp, text/html, /",
    "/mcp, /mcp, text/event-stream, /mcp",
    "/console, /console/console/style.css, */*, /console/style.css",
    "/console, /console/style.css, */*, /console/style.css"
  })
  void aProxyMayKeepOrStripThePath(String prefix, String path, String accept, String route)
      throws IOException {
    url = "http://localhost" + prefix;
    listenAlone();
    assertThat(get(path, "Host: localhost", "Accept: " + accept))
        .isEqualTo(route + " http://localhost" + prefix);
  }

  @Test
  void aChangedPathAppliesAtOnce() throws IOException {
    listenAlone();
    assertThat(get("/a/mcp", "Host: localhost")).isEqualTo("/a/mcp http://localhost");
    url = "http://localhost/a";
    assertThat(get("/a/mcp", "Host: localhost")).isEqualTo("/mcp http://localhost/a");
    url = "http://localhost/b";
    assertThat(get("/b/mcp", "Host: localhost")).isEqualTo("/mcp http://localhost/b");
  }

  @ParameterizedTest
  @CsvSource({
    ", /*, /mcp, http://localhost",
    ", /a/b/*, /a/b/mcp, http://localhost/a/b",
    ", /a*, /a, http://localhost/a",
    "http://localhost, /a/*, /a/mcp, http://localhost/a",
    "http://localhost/outer/a, /a/*, /a/mcp, http://localhost/outer/a",
    ", /:team/*, /\"><b>$1/mcp, http://localhost/%22%3E%3Cb%3E%241"
  })
  void aMountedRouterHasThePathOfItsUrlOrElseItsMountPoint(
      String configured, String mount, String path, String expected) throws IOException {
    url = configured;
    listenMounted(mount);
    assertThat(validator.publicUrl()).isEqualTo(configured);
    assertThat(get(path, "Host: localhost")).isEqualTo(expected);
    assertThat(validator.publicUrl()).isEqualTo(expected);
  }

  @Test
  void oneCallersHostDoesNotLeadTheLinksOfOthersToAnotherAddress() throws IOException {
    listenMounted("/a/*");
    assertThat(get("/a/mcp", "Host: [::ffff:7f00:2]")).isEqualTo("http://[::ffff:7f00:2]/a");
    assertThat(validator.publicUrl()).isEqualTo("http://127.0.0.1:" + port + "/a");
  }

  @Test
  void anOriginIsComparedWithTheOriginAlone() throws IOException {
    url = "https://a.localhost/tools";
    Router router = Router.router(vertx);
    router
        .route()
        .handler(
            routed -> routed.end("" + validator.unauthenticatedCaller(routed.request()).origin()));
    listen(router);
    assertThat(get("/", "Host: localhost", "Origin: https://a.localhost")).isEqualTo("null");
    assertThat(get("/", "Host: localhost", "Origin: " + url)).isEqualTo(url);
  }

  private void listenAlone() {
    Router routes = routes(one -> one.end(one.request().path() + " " + validator.baseUrl(one)));
    listen(new PathPrefixHandler(routes, () -> url));
  }

  private void listenMounted(String mount) {
    Router program = Router.router(vertx);
    program
        .route(mount)
        .subRouter(
            routes(
                routed -> {
                  routed.put(HostOriginValidator.MOUNT_POINT, routed.mountPoint());
                  validator.rememberMount(routed);
                  routed.end(validator.baseUrl(routed));
                }));
    listen(program);
  }

  private Router routes(Handler<RoutingContext> handler) {
    Router router = Router.router(vertx);
    router.route().handler(handler);
    return router;
  }

  private void listen(Handler<HttpServerRequest> handler) {
    port =
        vertx
            .createHttpServer()
            .requestHandler(handler)
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
  }

  /** Returns the body of the answer. */
  private String get(String path, String... headers) throws IOException {
    try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), port)) {
      socket.setSoTimeout(20_000);
      String head = "GET %s HTTP/1.1\r\n%s\r\nConnection: close\r\n\r\n";
      socket
          .getOutputStream()
          .write(head.formatted(path, String.join("\r\n", headers)).getBytes(UTF_8));
      String answer = new String(socket.getInputStream().readAllBytes(), UTF_8);
      return answer.substring(answer.indexOf("\r\n\r\n") + 4);
    }
  }
}
