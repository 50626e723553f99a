package dev.transom.impl.oauth;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.oauth.OAuthClient.Authorization;
import dev.transom.impl.transport.netty.NettyParsers;
import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.net.InetAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** All addresses here are loopback. The guard is told that one of them is the private one. */
class AddressGuardTest extends OAuthTestCase {
  private static final InetAddress PUBLIC = NettyParsers.ipAddress("127.0.0.1");
  private static final InetAddress PRIVATE = NettyParsers.ipAddress("127.0.0.2");
  private static final String REFUSAL = "is a private address, and the server is not on one";

  private final FakeIssuer inside = new FakeIssuer(vertx, "127.0.0.2");

  @BeforeEach
  void classify() {
    isPrivate = PRIVATE::equals;
    resolveNames(Map.of());
  }

  private void resolveNames(Map<String, List<InetAddress>> names) {
    resolver =
        host -> {
          InetAddress literal = NettyParsers.ipAddress(host);
          List<InetAddress> found = literal != null ? List.of(literal) : names.get(host);
          return found != null
              ? Future.succeededFuture(found)
              : Future.failedFuture(new UnknownHostException(host));
        };
  }

  private void assertRefused(Future<?> attempt) {
    assertThat(failureOf(attempt)).hasMessageContaining(REFUSAL);
    assertThat(inside.site.requests).isEmpty();
  }

  @Test
  void aChallengeCannotLeadToAPrivateAddress() {
    String header = "Bearer resource_metadata=\"" + inside.url + "/m\"";
    site.on("/mcp", FakeSite.status(401, "WWW-Authenticate", header));

    assertRefused(authorize());
  }

  @Test
  void theServersMetadataCannotLeadThere() {
    resource.put("authorization_servers", JsonArray.of(inside.url));

    assertRefused(authorize());
  }

  @Test
  void aRedirectCannotLeadThere() {
    issuer.site.on(FakeIssuer.METADATA, FakeSite.status(302, "Location", inside.url + "/m"));

    assertRefused(authorize());
  }

  @Test
  void theIssuersEndpointsCannotLeadThere() {
    issuer.metadata.put("token_endpoint", inside.url + "/token");
    assertRefused(finish(authorize().await()));

    issuer.metadata.put("registration_endpoint", inside.url + "/register");
    assertRefused(client.authorize("ada", server, Map.of(), "http://127.0.0.1:2"));
  }

  @Test
  void aNameCannotLeadThereAtALaterRefresh() {
    issuer.metadata.put("token_endpoint", "http://localhost:" + issuer.site.port + "/token");
    resolveNames(Map.of("localhost", List.of(PUBLIC)));
    signIn();
    resolveNames(Map.of("localhost", List.of(PRIVATE)));

    assertRefused(reject("access-1"));
    assertThat(stored()).isNotNull();
  }

  @Test
  void ofMixedAddressesOnlyThePublicOnesAreTried() {
    resolveNames(Map.of("localhost", List.of(PRIVATE, PUBLIC)));
    var guard = new AddressGuard(resolver, isPrivate, url -> false, null);

    assertThat(check(guard, "http://localhost/m").await()).containsExactly(PUBLIC);
  }

  @Test
  void aRequestConnectsToTheAddressesThatWereCheckedInTurn() throws UnknownHostException {
    FakeSite elsewhere = new FakeSite(vertx, "127.0.0.3");
    elsewhere.on("/register", issuer::register);
    String authority = "localhost:" + elsewhere.port;
    issuer.metadata.put("registration_endpoint", "http://" + authority + "/register");
    resolveNames(
        Map.of(
            "localhost",
            // As from a real lookup, they carry their name, which must not be looked up again.
            List.of(
                InetAddress.getByAddress("localhost", new byte[] {127, 0, 0, 4}),
                InetAddress.getByAddress("localhost", new byte[] {127, 0, 0, 3}))));

    authorize().await();

    assertThat(elsewhere.lastTo("/register").headers().get("Host")).isEqualTo(authority);
  }

  @Test
  void aServerOnAPrivateAddressMayLeadToOne() {
    FakeSite own = new FakeSite(vertx, "127.0.0.2");
    String url = "http://notes.localhost:" + own.port + "/mcp";
    resource.put("resource", url).put("authorization_servers", JsonArray.of(inside.url));
    own.on(RESOURCE_METADATA, FakeSite.json(200, resource));
    configure(JsonObject.of("url", url));
    resolveNames(Map.of("notes.localhost", List.of(PRIVATE)));

    assertThat(signIn().issuer()).isEqualTo(inside.url);
  }

  @Test
  void aServerDoesNotBecomePrivateByADnsAnswerAlone() {
    String url = "http://notes.localhost:" + site.port + "/mcp";
    resource.put("resource", url);
    site.on("/mcp", FakeSite.status(401));
    issuer.metadata.put("token_endpoint", inside.url + "/token");
    configure(JsonObject.of("url", url));
    resolveNames(Map.of("notes.localhost", List.of(PUBLIC)));
    Authorization begun = authorize().await();

    resolveNames(Map.of("notes.localhost", List.of(PUBLIC, PRIVATE)));
    assertRefused(finish(begun));

    resolveNames(Map.of("notes.localhost", List.of(PRIVATE)));
    assertThat(failureOf(finish(begun))).hasMessageContaining("does not answer at its own");
    assertThat(inside.site.requests).isEmpty();
  }

  @Test
  void plainHttpIsRefusedForAPublicName() {
    resolveNames(Map.of("issuer.localhost", List.of(PUBLIC)));
    resource.put(
        "authorization_servers", JsonArray.of("http://issuer.localhost:" + issuer.site.port));

    assertThat(failureOf(authorize())).hasMessageContaining("which is not https");
    assertThat(issuer.site.requests).isEmpty();
  }

  @Test
  void aProxyIsGivenOnlyANameWithNoPrivateAddress() {
    resolveNames(Map.of("a.localhost", List.of(PUBLIC), "b.localhost", List.of(PUBLIC, PRIVATE)));
    var guard = new AddressGuard(resolver, isPrivate, url -> true, null);

    assertThat(check(guard, "https://a.localhost/m").await()).isEmpty();
    assertThat(failureOf(check(guard, "https://b.localhost/m"))).hasMessageContaining(REFUSAL);
    assertThatThrownBy(check(guard, "https://c.localhost/m")::await)
        .isInstanceOf(UnknownHostException.class);
  }

  @Test
  void aServerWhoseNameOnlyTheProxyKnowsIsReached() {
    configure(JsonObject.of("url", "https://notes.localhost/mcp"));
    var guard = new AddressGuard(resolver, isPrivate, url -> true, null);

    assertThat(check(guard, "https://notes.localhost/m").await()).isEmpty();
  }

  private Future<List<InetAddress>> check(AddressGuard guard, String target) {
    long deadline = System.nanoTime() + timeout.toNanos();
    return guard.check(ProtectedServer.of(server, Map.of()), URI.create(target), deadline);
  }
}
