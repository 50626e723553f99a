package dev.transom.impl.transport.http.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.zip.DataFormatException;
import java.util.zip.GZIPOutputStream;
import org.junit.jupiter.api.Test;

class CompressedResponseTest extends HttpLinkFixture {
  private static final int LIMIT = Limits.DEFAULTS.messageBytes();
  private static final String START = "{'jsonrpc':'2.0','id':1,'result':'";
  private static final String END = "'}";

  private final HttpLink link = open(new RemoteEndpoint(url, Map.of()), Limits.DEFAULTS);
  private volatile boolean pausesAtOnce;

  @Override
  void onDelivered(RpcMessage message) {
    link.setPaused(pausesAtOnce);
    super.onDelivered(message);
  }

  private static Buffer gzip(String text) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (GZIPOutputStream out = new GZIPOutputStream(bytes)) {
      out.write(text.replace('\'', '"').getBytes(UTF_8));
    }
    return Buffer.buffer(bytes.toByteArray());
  }

  private static String answerOf(int size) {
    return START + "x".repeat(size - START.length() - END.length()) + END;
  }

  private HttpServerResponse call(String type) throws InterruptedException {
    send(1, "alone");
    ReceivedRequest call = requests.take();
    return call.with("Content-Encoding", "gzip").with("Content-Type", type).response();
  }

  @Test
  void aBodyMayInflateToTheLimit() throws Exception {
    call("application/json").end(gzip(answerOf(LIMIT)));
    assertThat(delivered.take().size()).isEqualTo(LIMIT);
  }

  @Test
  void aBodyPastTheLimitIsGivenUpBeforeItsEnd() throws Exception {
    CountDownLatch closed = new CountDownLatch(1);
    HttpServerResponse response = call("application/json").closeHandler(v -> closed.countDown());
    response.setChunked(true).write(gzip(answerOf(LIMIT + 1)));
    assertThat(failure())
        .hasMessageContaining("messageBytes")
        .returns(413, failure -> failure.code());
    closed.await();
  }

  @Test
  void anEventPastTheLimitFailsItsCall() throws Exception {
    call("text/event-stream").end(gzip("data: " + answerOf(LIMIT + 100) + "\n\n"));
    assertThat(failure().code()).isEqualTo(413);
  }

  @Test
  void aPausedLinkInflatesNoFurtherAndLosesNothing() throws Exception {
    int count = 2000;
    String event = "data: {'jsonrpc':'2.0','method':'m','params':'" + "x".repeat(20_000) + "'}\n\n";
    pausesAtOnce = true;
    call("text/event-stream").end(gzip(event.repeat(count) + "data: " + answerOf(50) + "\n\n"));
    delivered.take();

    // What had been inflated would wait in the link, and come out of it in one turn.
    CompletableFuture<Integer> waiting = new CompletableFuture<>();
    afterTurns(
        500,
        () -> {
          pausesAtOnce = false;
          link.setPaused(false);
          waiting.complete(delivered.size());
        });
    assertThat(waiting.get()).isZero();
    for (int i = 1; i < count; i++) {
      assertThat(delivered.take().method()).isEqualTo("m");
    }
    assertThat(delivered.take().result()).isNotNull();
  }

  private void afterTurns(int turns, Runnable action) {
    context.runOnContext(
        v -> {
          if (turns == 0) {
            action.run();
          } else {
            afterTurns(turns - 1, action);
          }
        });
  }

  @Test
  void aDamagedBodyFailsItsCall() throws Exception {
    for (Buffer body : List.of(Buffer.buffer("plain"), gzip(answerOf(50)).setByte(10, (byte) 7))) {
      call("application/json").end(body);
      assertThat(failure().getMessage()).contains("compressed answer that cannot be read");
    }
  }

  @Test
  void aHeaderWithEveryFieldIsReadHoweverItIsCut() throws IOException, DataFormatException {
    Buffer plain = gzip("one");
    byte[] body =
        plain
            .getBuffer(0, 10)
            .setByte(3, (byte) 0x1e)
            .appendString("\2\0abname\0comment\0cc")
            .appendBuffer(plain.getBuffer(10, plain.length()))
            .appendBuffer(gzip(", two"))
            .appendString("what follows is ignored")
            .getBytes();
    Decompressor decompressor = Decompressor.of(List.of("gzip"));
    assertThat(decompressor).isNotNull();
    ByteArrayOutputStream text = new ByteArrayOutputStream();
    for (byte one : body) {
      decompressor.append(new byte[] {one});
      for (byte[] piece = decompressor.next(); piece != null; piece = decompressor.next()) {
        text.writeBytes(piece);
      }
    }
    assertThat(text.toString(UTF_8)).isEqualTo("one, two");
  }
}
