package dev.transom.impl.transport.http.client;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

class BearerTokensTest extends HttpLinkFixture implements BearerTokens {
  private static final String AUTHORIZATION = "Authorization";
  private static final String SCOPE = "Bearer error=\"insufficient_scope\", scope=\"write\"";

  private record Challenge(
      int status,
      List<String> headers,
      @Nullable String rejected,
      Promise<@Nullable String> next) {}

  private final RpcException signIn = new RpcException(401, "Sign in.");
  private final BlockingQueue<Challenge> challenges = new LinkedBlockingQueue<>();
  private final HttpLink link =
      open(
          new RemoteEndpoint(url, Map.of("authorization", "configured")).withTokens(this),
          Limits.DEFAULTS);
  private volatile Future<@Nullable String> token = Future.succeededFuture("first");

  @Override
  public Future<@Nullable String> current() {
    return token;
  }

  @Override
  public Future<@Nullable String> onChallenge(
      int status, List<String> wwwAuthenticate, @Nullable String rejected) {
    Promise<@Nullable String> next = Promise.promise();
    challenges.add(new Challenge(status, wwwAuthenticate, rejected, next));
    return next.future();
  }

  @Test
  void theStreamEachPostAndTheDeleteHaveTheToken() throws InterruptedException {
    assertThat(initialize().request().headers().getAll(AUTHORIZATION))
        .containsExactly("Bearer first");
    token = Future.succeededFuture("second");
    send(2, "ping");
    assertThat(requests.take().header(AUTHORIZATION)).isEqualTo("Bearer second");

    token = Future.failedFuture(signIn);
    context.runOnContext(v -> link.close(signIn));
    ReceivedRequest delete = requests.take();
    assertThat(delete.request().method()).isEqualTo(HttpMethod.DELETE);
    assertThat(delete.header(AUTHORIZATION)).isEqualTo("Bearer second");
    delete.reply(200, "");
    link.gone().await();
    assertThat(log.clean("first, second")).isEqualTo("***, ***");
  }

  @Test
  void overSseTheStreamAndItsEndpointHaveTheToken() throws InterruptedException {
    send(1, "initialize");
    requests.take().reply(405, "");
    requests.take().reply(401, "");
    challenges.take().next.complete("second");
    ReceivedRequest events = requests.take();
    assertThat(events.header(AUTHORIZATION)).isEqualTo("Bearer second");
    events.stream("event: endpoint\ndata: /messages\n\n");
    assertThat(requests.take().header(AUTHORIZATION)).isEqualTo("Bearer first");
  }

  @Test
  void withNoTokenTheConfiguredHeaderStays() throws InterruptedException {
    token = Future.succeededFuture();
    send(1, "alone");
    assertThat(requests.take().header(AUTHORIZATION)).isEqualTo("configured");
  }

  @Test
  void aRequestIsSentOnceMoreForEachKindOfChallenge() throws InterruptedException {
    send(1, "alone");
    requests.take().with("WWW-Authenticate", "a").with("WWW-Authenticate", "b").reply(401, "no");
    Challenge expired = challenges.take();
    assertThat(expired).isEqualTo(new Challenge(401, List.of("a", "b"), "first", expired.next));
    expired.next.complete("second");

    requests.take().with("WWW-Authenticate", SCOPE).reply(403, "");
    Challenge scope = challenges.take();
    assertThat(scope).isEqualTo(new Challenge(403, List.of(SCOPE), "second", scope.next));
    scope.next.complete("third");

    ReceivedRequest last = requests.take();
    assertThat(last.header(AUTHORIZATION)).isEqualTo("Bearer third");
    assertThat(last.body()).contains("alone");
    last.reply(401, "");
    assertThat(failure().getMessage()).contains("HTTP 401");
    assertThat(challenges).isEmpty();
  }

  @Test
  void withNoNewTokenTheStatusStandsAndAFailureIsTheAnswer() throws InterruptedException {
    initialize();
    send(2, "ping");
    requests.take().reply(401, "your token first is wrong");
    challenges.take().next.complete(null);
    assertThat(failure().getMessage()).contains("HTTP 401").doesNotContain("first");

    send(3, "ping");
    requests.take().reply(401, "");
    challenges.take().next.fail(signIn);
    assertThat(failure()).isSameAs(signIn);

    token = Future.failedFuture(signIn);
    send(4, "ping");
    assertThat(failure()).isSameAs(signIn);
    assertThat(requests).isEmpty();
  }

  @Test
  void anotherRefusalIsNoChallenge() throws InterruptedException {
    send(1, "alone");
    requests.take().with("WWW-Authenticate", "Bearer error=\"other\"").reply(403, "");
    assertThat(failure().code()).isEqualTo(403);
    assertThat(challenges).isEmpty();
  }

  @Test
  void aRedirectToAnotherOriginIsNotFollowed() throws InterruptedException {
    send(1, "alone");
    requests.take().with("Location", "http://localhost:" + url.getPort() + "/").reply(307, "");
    assertThat(failure().getMessage()).contains("HTTP 307");
    assertThat(requests).isEmpty();
  }

  @Test
  void aCallWhoseStreamCannotBeResumedMayHaveRun() throws InterruptedException {
    initialize();
    send(2, "ping");
    ReceivedRequest call = requests.take();
    token = Future.failedFuture(signIn);
    call.stream("id: 1\nretry: 1\ndata:\n\n").end();
    assertThat(failure().getMessage()).contains("may have run");
  }

  @Test
  void aStreamThatNeedsASignInComesBackWithTheNextToken() throws InterruptedException {
    initialize().reply(401, "");
    challenges.take().next.fail(signIn);
    token = Future.succeededFuture("second");
    send(2, "ping");
    requests.take().answer(2);

    ReceivedRequest stream = requests.take();
    assertThat(stream.request().method()).isEqualTo(HttpMethod.GET);
    assertThat(stream.header(AUTHORIZATION)).isEqualTo("Bearer second");
  }

  @Test
  void aTokenThatNoHeaderCanHoldIsNotSentOrShown() throws InterruptedException {
    token = Future.succeededFuture("secret\r\nX: y");
    send(1, "alone");
    assertThat(failure().getMessage()).contains("access token").doesNotContain("secret");
  }
}
