package dev.transom.impl.transport.stdio;

import static dev.transom.impl.transport.json.Utf8Sequence.PIECE_BYTES;
import static dev.transom.impl.transport.stdio.LineWriteBuffer.MAX_UNCOPIED_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class LineWriteBufferTest {
  private static final List<Integer> SIZES =
      List.of(
          MAX_UNCOPIED_BYTES + PIECE_BYTES,
          1,
          PIECE_BYTES,
          MAX_UNCOPIED_BYTES,
          MAX_UNCOPIED_BYTES + 1,
          PIECE_BYTES - 1,
          2 * MAX_UNCOPIED_BYTES + 7);

  private final Random random = new Random(3);

  private final class Peer {
    final LineWriteBuffer buffer = new LineWriteBuffer();
    final ByteArrayOutputStream sent = new ByteArrayOutputStream();
    final ByteArrayOutputStream received = new ByteArrayOutputStream();
    final ByteBuffer chunk;
    long overhead;

    Peer(int chunkBytes) {
      chunk = ByteBuffer.allocate(chunkBytes);
    }

    void send(int size) {
      byte[] bytes = new byte[size + 2];
      random.nextBytes(bytes);
      buffer.add(JsonSlice.of(bytes, 1, size + 1));
      sent.write(bytes, 1, size);
      sent.write('\n');
    }

    void read(int chunks) {
      for (int i = 0; i < chunks && !buffer.isEmpty(); i++) {
        overhead += buffer.fill(chunk);
        received.write(chunk.array(), 0, chunk.limit());
      }
    }
  }

  @Test
  void linesOfAnySizeArriveWholeThoughTheBuffersShareTheirPieces() {
    List<Peer> peers = List.of(new Peer(PIECE_BYTES), new Peer(40_000), new Peer(100_000));
    for (int size : SIZES) {
      for (Peer peer : peers) {
        peer.send(size);
        peer.read(random.nextInt(40));
      }
    }

    for (Peer peer : peers) {
      peer.read(Integer.MAX_VALUE);
      assertThat(ByteBuffer.wrap(peer.received.toByteArray()))
          .isEqualTo(ByteBuffer.wrap(peer.sent.toByteArray()));
      assertThat(peer.overhead).isEqualTo((long) SIZES.size() * WriteQueueMonitor.OVERHEAD);
    }
  }
}
