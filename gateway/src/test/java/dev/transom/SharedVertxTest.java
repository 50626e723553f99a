package dev.transom;

import static dev.transom.Program.call;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import io.vertx.core.Context;
import io.vertx.core.DeploymentOptions;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.ThreadingModel;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.internal.VertxInternal;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.slf4j.LoggerFactory;

/** A gateway's start and end on the program's Vert.x. */
class SharedVertxTest {
  private static final String OPEN = "'auth': 'none'";

  private final Program program = new Program();
  private final Vertx vertx = program.vertx;

  @TempDir Path folder;

  @AfterEach
  void close() {
    program.close();
  }

  @Test
  void aVerticleStartsAndClosesItOnItsOwnContext() throws Exception {
    Transom.Builder builder = program.builder(folder, OPEN);

    vertx
        .deployVerticle(
            (Context context) -> {
              assertThatIllegalStateException()
                  .isThrownBy(builder::start)
                  .withMessageContaining("startAsync()");
              return builder
                  .startAsync()
                  .compose(
                      transom -> {
                        assertThat(Vertx.currentContext()).isSameAs(context);
                        assertThatIllegalStateException()
                            .isThrownBy(transom::close)
                            .withMessageContaining("closeAsync()");
                        return transom.closeAsync().compose(v -> transom.closeAsync());
                      })
                  .map(v -> assertThat(Vertx.currentContext()).isSameAs(context));
            })
        .await();

    assertThat(vertx.deploymentIDs()).hasSize(1);
  }

  @Test
  void aWorkerMayBlockForTheStartAndTheClose() throws Exception {
    Transom.Builder builder = program.builder(folder, OPEN);

    vertx
        .deployVerticle(
            (Context context) -> {
              builder.start().close();
              return Future.succeededFuture();
            },
            new DeploymentOptions().setThreadingModel(ThreadingModel.WORKER))
        .await();

    assertThat(vertx.deploymentIDs()).hasSize(1);
  }

  @Test
  void itClosesWithTheVerticleThatStartedIt() throws Exception {
    Transom.Builder builder = program.builder(folder, OPEN);
    Promise<Transom> started = Promise.promise();
    String id =
        vertx.deployVerticle((Context context) -> builder.startAsync().onComplete(started)).await();

    vertx.undeploy(id).await();

    Transom transom = started.future().await();
    assertThatIllegalStateException().isThrownBy(transom::router).withMessageContaining("closed");
    assertThat(vertx.deploymentIDs()).isEmpty();
    transom.close();
  }

  @Test
  void itOpensNoPortUnlessItListensAndAFailedStartLeavesNothing() throws Exception {
    try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      Transom.Builder builder = program.builder(folder, OPEN).port(taken.getLocalPort());
      builder.start().close();

      assertThatIllegalStateException()
          .isThrownBy(builder.listen(true).startAsync()::await)
          .withMessageEndingWith("choose another port with port().");
    }
    assertThat(vertx.deploymentIDs()).isEmpty();
    assertThat(timers()).isEmpty();
  }

  @Test
  void itSharesNoPortWithAnotherServerOfTheSameVertx() throws Exception {
    Transom first = program.builder(folder, OPEN).listen(true).port(0).start();
    Transom.Builder second = program.builder(folder, OPEN).listen(true).port(0);

    assertThat(second.start().url()).isNotEqualTo(first.url());
    assertThatIllegalStateException()
        .isThrownBy(second.port(URI.create(first.url()).getPort())::start)
        .withMessageEndingWith("choose another port with port().");
  }

  @Test
  void closingEndsItsClientsAndLeavesTheProgramAsItWas() throws Exception {
    program.router.get("/theirs").handler(routed -> routed.end("theirs"));
    program.listen(new HttpServerOptions(), new DeploymentOptions().setInstances(2));
    Set<String> deployments = vertx.deploymentIDs();
    Set<?> timers = timers();
    Transom transom = program.mount(program.builder(folder, OPEN));
    String session = program.initialize();
    var stream =
        program
            .open(
                "GET",
                "/tools/mcp/own",
                request -> request.send().map(Program::read),
                "Mcp-Session-Id",
                session)
            .await();
    var hanging =
        program.send("POST", "/tools/mcp/own", call("hang", ""), "Mcp-Session-Id", session);
    program.hanging.take();
    Program.Socket socket = program.connect();
    socket.initialize();
    program.post("/tools/eventbus/0/a/xhr", "");

    transom.close();

    assertThat(hanging.await().body()).contains("The gateway is stopping");
    assertThat(stream.await().status()).isEqualTo(200);
    String last = socket.frames().take();
    while (!last.startsWith("closed")) {
      last = socket.frames().take();
    }
    assertThat(last).contains("The gateway is stopping");
    assertThat(program.get("/tools/healthz").status()).isEqualTo(503);
    assertThat(program.get("/theirs").body()).isEqualTo("theirs");
    assertThat(vertx.deploymentIDs()).isEqualTo(deployments);
    assertThat(timers()).isEqualTo(timers);
  }

  @Test
  void itsFilesOutlastTheFileCacheOfAClosingVertx() throws Exception {
    program.serve(program.builder(folder, OPEN));

    ((VertxInternal) vertx).fileResolver().close();

    assertThat(program.get("/tools/transom.js").status()).isEqualTo(200);
    assertThat(
            program
                .open("HEAD", "/tools/transom.js", HttpClientRequest::send)
                .await()
                .getHeader("Content-Type"))
        .isEqualTo("text/javascript;charset=UTF-8");
  }

  @Test
  void connectionsThatComeWhileVertxClosesLogNoStackTrace() throws Exception {
    Transom transom = program.builder(folder, OPEN).listen(true).port(0).start();
    program.port = URI.create(transom.url()).getPort();
    program.get("/healthz");
    Logger root = (Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME);
    ListAppender<ILoggingEvent> log = new ListAppender<>();
    log.start();
    root.addAppender(log);
    try {
      CompletableFuture<?> closed = vertx.close().toCompletionStage().toCompletableFuture();
      for (int i = 0; i < 2000 && !closed.isDone(); i++) {
        try {
          new Socket(InetAddress.getLoopbackAddress(), program.port).close();
        } catch (IOException refused) {
          break;
        }
      }
      closed.join();
      transom.close();
    } finally {
      root.detachAppender(log);
    }
    assertThat(log.list).allMatch(event -> event.getThrowableProxy() == null);
  }

  /** Vert.x has no way to list its timers. */
  private Set<?> timers() throws ReflectiveOperationException {
    var field = vertx.getClass().getDeclaredField("timeouts");
    field.setAccessible(true);
    return Set.copyOf(((Map<?, ?>) field.get(vertx)).keySet());
  }
}
