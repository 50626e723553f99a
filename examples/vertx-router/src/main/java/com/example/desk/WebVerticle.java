package com.example.desk;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.Identity;
import dev.transom.Transom;
import io.vertx.core.Future;
import io.vertx.core.VerticleBase;
import io.vertx.core.http.HttpServer;
import io.vertx.core.json.JsonObject;
import io.vertx.ext.auth.User;
import io.vertx.ext.auth.authentication.Credentials;
import io.vertx.ext.auth.authentication.UsernamePasswordCredentials;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.vertx.ext.web.handler.BasicAuthHandler;
import io.vertx.ext.web.handler.StaticHandler;
import java.security.MessageDigest;

/** The application's web server, with the gateway under /tools. */
final class WebVerticle extends VerticleBase {
  private final int port;
  private final String password;

  WebVerticle(int port, String password) {
    this.port = port;
    this.password = password;
  }

  @Override
  public Future<?> start() {
    return Transom.builder()
        .vertx(vertx)
        .listen(false)
        .identity(WebVerticle::identify)
        .mount("orders", OrdersVerticle.ADDRESS)
        .interceptor(new CardMaskInterceptor())
        .startAsync()
        .compose(this::listen)
        .onSuccess(
            server -> System.out.println("Listening on http://127.0.0.1:" + server.actualPort()));
  }

  private Future<HttpServer> listen(Transom transom) {
    Router router = Router.router(vertx);
    router.route().handler(BasicAuthHandler.create(this::checkPassword));
    router.errorHandler(401, routed -> routed.response().setStatusCode(401).end("Sign in."));
    router.route("/tools/*").subRouter(transom.router());
    router.get("/note").respond(routed -> readNote());
    router.get().handler(StaticHandler.create());
    return vertx.createHttpServer().requestHandler(router).listen(port, "127.0.0.1");
  }

  /** Tells the gateway whom the authentication handler has let in, and with which rights. */
  private static Future<Identity> identify(RoutingContext routed) {
    String name = routed.user().subject();
    return Future.succeededFuture(Identity.of(name).publish("notepad"));
  }

  /** Calls the frame's tool, and returns its result or its error. */
  private Future<JsonObject> readNote() {
    JsonObject params = JsonObject.of("name", "read_note");
    JsonObject request =
        JsonObject.of("jsonrpc", "2.0", "id", 1, "method", "tools/call", "params", params);
    return vertx
        .eventBus()
        .<JsonObject>request("mcp.notepad", request)
        .map(reply -> reply.body())
        .otherwise(cause -> JsonObject.of("error", "Is the page open? " + cause.getMessage()));
  }

  /** Stands for the application's own user database. */
  private Future<User> checkPassword(Credentials credentials) {
    var given = (UsernamePasswordCredentials) credentials;
    boolean matches =
        "ann".equals(given.getUsername())
            && given.getPassword() != null
            && MessageDigest.isEqual(password.getBytes(UTF_8), given.getPassword().getBytes(UTF_8));
    return matches
        ? Future.succeededFuture(User.fromName("ann"))
        : Future.failedFuture("Wrong name or password");
  }
}
