package dev.transom.impl.transport.netty;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class RequestBodyHandlerTest {
  private static final int[] SIZES = {0, 1, 100, 8192, 8193, 65_536, 65_537, 300_000};

  private final Vertx vertx = Vertx.vertx();
  private final Random random = new Random(7);
  private final BlockingQueue<Body> bodies = new LinkedBlockingQueue<>();
  private volatile HttpChannel channel;
  private Socket client;

  private static final class Body extends ByteArrayOutputStream {
    int largestChunk;
    long throughVertx;

    void add(ByteBuffer chunk) {
      byte[] bytes = new byte[chunk.remaining()];
      chunk.get(bytes);
      writeBytes(bytes);
      largestChunk = Math.max(largestChunk, bytes.length);
    }
  }

  @BeforeEach
  void start() throws IOException {
    int port =
        vertx
            .createHttpServer(
                HttpChannel.configure(new HttpServerOptions().setHttp2ClearTextEnabled(false)))
            .connectionHandler(connection -> channel = new HttpChannel(connection))
            .requestHandler(
                request -> {
                  request.pause();
                  if (request.path().equals("/late")) {
                    vertx.setTimer(20, id -> read(request));
                  } else {
                    read(request);
                  }
                })
            .listen(0, "127.0.0.1")
            .await()
            .actualPort();
    client = new Socket(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}), port);
  }

  @AfterEach
  void stop() throws IOException {
    client.close();
    vertx.close().await();
  }

  private void read(HttpServerRequest request) {
    Body body = new Body();
    HttpChannel.readBody(request, body::add);
    request.endHandler(
        end -> {
          body.throughVertx = request.bytesRead();
          bodies.add(body);
          request.response().end();
        });
    request.resume();
  }

  @Test
  void aBodyWithAReaderFromItsStartGoesPastVertx() throws Exception {
    byte[] sent = bytes(300_000);
    client.getOutputStream().write(request("/", sent, false));
    Body body = bodies.poll(20, SECONDS);
    assertThat(body.toByteArray()).isEqualTo(sent);
    assertThat(body.throughVertx).isZero();
    assertThat(channel.bodyBytesRead()).isEqualTo(sent.length);
  }

  @Test
  void aBodyThatHasWaitedComesInSmallChunks() throws Exception {
    byte[] sent = bytes(300_000);
    client.getOutputStream().write(request("/late", sent, false));
    Body body = bodies.poll(20, SECONDS);
    assertThat(body.toByteArray()).isEqualTo(sent);
    assertThat(body.largestChunk).isEqualTo(RequestBodyHandler.SMALL_CHUNK_BYTES);
  }

  @Test
  void pipelinedBodiesStayApartHoweverTheyAreSentAndRead() throws Exception {
    List<byte[]> sent = new ArrayList<>();
    ByteArrayOutputStream wire = new ByteArrayOutputStream();
    for (int i = 0; i < 100; i++) {
      sent.add(bytes(SIZES[random.nextInt(SIZES.length)]));
      wire.write(request(random.nextBoolean() ? "/" : "/late", sent.get(i), random.nextBoolean()));
    }
    wire.writeTo(client.getOutputStream());
    for (byte[] expected : sent) {
      assertThat(bodies.poll(20, SECONDS).toByteArray()).isEqualTo(expected);
    }
  }

  private byte[] bytes(int size) {
    byte[] bytes = new byte[size];
    random.nextBytes(bytes);
    return bytes;
  }

  private byte[] request(String path, byte[] body, boolean chunked) throws IOException {
    ByteArrayOutputStream wire = new ByteArrayOutputStream();
    String framing = chunked ? "Transfer-Encoding: chunked" : "Content-Length: " + body.length;
    wire.write(ascii("POST " + path + " HTTP/1.1\r\nHost: localhost\r\n" + framing + "\r\n\r\n"));
    if (!chunked) {
      wire.write(body);
      return wire.toByteArray();
    }
    for (int at = 0, size; at < body.length; at += size) {
      size = 1 + random.nextInt(body.length - at);
      wire.write(ascii(Integer.toHexString(size) + "\r\n"));
      wire.write(body, at, size);
      wire.write(ascii("\r\n"));
    }
    wire.write(ascii("0\r\nA-Trailer: yes\r\n\r\n"));
    return wire.toByteArray();
  }

  private static byte[] ascii(String text) {
    return text.getBytes(US_ASCII);
  }
}
