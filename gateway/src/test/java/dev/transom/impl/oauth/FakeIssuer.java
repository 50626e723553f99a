package dev.transom.impl.oauth;

import io.vertx.core.Vertx;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.concurrent.atomic.AtomicInteger;

/** An authorization server that numbers its clients and tokens, and rotates refresh tokens. */
final class FakeIssuer {
  static final String METADATA = "/.well-known/oauth-authorization-server";

  final FakeSite site;
  final String url;
  final JsonObject metadata;
  private final AtomicInteger clients = new AtomicInteger();
  private final AtomicInteger tokens = new AtomicInteger();

  FakeIssuer(Vertx vertx, String address) {
    this.site = new FakeSite(vertx, address);
    this.url = site.url;
    this.metadata =
        new JsonObject()
            .put("issuer", url)
            .put("authorization_endpoint", url + "/authorize")
            .put("token_endpoint", url + "/token")
            .put("registration_endpoint", url + "/register")
            .put("revocation_endpoint", url + "/revoke")
            .put("code_challenge_methods_supported", JsonArray.of("S256"));
    site.on(METADATA, FakeSite.json(200, metadata));
    site.on("/register", this::register);
    site.on("/token", this::issue);
    site.on("/revoke", FakeSite.status(200));
  }

  void register(FakeSite.Request request) {
    request.reply(201, JsonObject.of("client_id", "client-" + clients.incrementAndGet()));
  }

  void issue(FakeSite.Request request) {
    String refreshToken = request.form().get("refresh_token");
    if (refreshToken != null && !refreshToken.equals("refresh-" + tokens.get())) {
      request.reply(400, JsonObject.of("error", "invalid_grant"));
      return;
    }
    int number = tokens.incrementAndGet();
    request.reply(
        200,
        new JsonObject()
            .put("access_token", "access-" + number)
            .put("refresh_token", "refresh-" + number)
            .put("token_type", "Bearer")
            .put("expires_in", 3600));
  }
}
