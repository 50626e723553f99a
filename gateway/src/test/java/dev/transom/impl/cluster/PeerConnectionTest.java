package dev.transom.impl.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.MasterSecret;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import org.junit.jupiter.api.Test;

class PeerConnectionTest {
  private static final MasterSecret SECRET = new MasterSecret("shared");
  private static final String A = "a".repeat(PacketCipher.ID_BYTES);
  private static final String B = "b".repeat(PacketCipher.ID_BYTES);

  private final Queue<Runnable> loop = new ArrayDeque<>();
  private final Side a = new Side(SECRET, A, B);
  private final Side b = new Side(SECRET, B, A);

  /** Numbers its records from zero after each restart, and expects the same of the other. */
  private final class Side implements PeerConnection.Listener {
    final Queue<byte[]> sent = new ArrayDeque<>();
    final PeerConnection connection;
    long written;
    long received;
    int ups;

    Side(MasterSecret secret, String self, String other) {
      connection =
          new PeerConnection(loop::add, new PacketCipher(secret, self, other), sent::add, this);
      connection.tick();
    }

    void write() {
      connection.write((byte) 0, written++, UTF_8.encode("private"));
    }

    @Override
    public void onUp() {
      ups++;
      written = 0;
      received = 0;
      write();
    }

    @Override
    public void onRecord(byte kind, long number, JsonSlice content) {
      assertThat(number).isEqualTo(received++);
      assertThat(content).hasToString("private");
    }

    @Override
    public void onDown(String reason) {}
  }

  private void turn() {
    while (!loop.isEmpty()) {
      loop.remove().run();
    }
  }

  private void settle() {
    for (turn(); !a.sent.isEmpty() || !b.sent.isEmpty(); turn()) {
      Side from = a.sent.isEmpty() ? b : a;
      (from == a ? b : a).connection.receive(from.sent.remove());
    }
  }

  @Test
  void noRecordIsSkippedOrRepeatedWhenPacketsAreLost() {
    Random random = new Random(9);
    for (int step = 0; step < 20_000; step++) {
      Side from = random.nextBoolean() ? a : b;
      Side to = from == a ? b : a;
      int what = random.nextInt(100);
      if (what < 30) {
        from.write();
        from.connection.flush();
      } else if (what == 30) {
        from.connection.restart("");
      } else if (what < 33) {
        from.sent.poll();
      } else if (!from.sent.isEmpty()) {
        to.connection.receive(from.sent.remove());
      }
      turn();
    }
    a.connection.flush();
    b.connection.flush();
    settle();
    a.write();
    b.write();
    settle();

    assertThat(a.ups).isGreaterThan(50);
    assertThat(List.of(a.received, b.received)).containsExactly(b.written, a.written);
  }

  @Test
  void rejectsForgedAndReplayedPackets() {
    settle();
    a.write();
    turn();
    byte[] packet = a.sent.remove();
    byte[] altered = packet.clone();
    altered[altered.length - 20] ^= 1;
    Side impostor = new Side(new MasterSecret("guessed"), A, B);
    for (int i = 0; i < 99; i++) {
      impostor.connection.flush();
    }

    assertThat(new String(packet, UTF_8)).doesNotContain("private");
    assertThat(impostor.sent).noneMatch(b.connection::receive);
    assertThat(List.of(altered, new byte[3])).noneMatch(b.connection::receive);
    assertThat(new Side(SECRET, A, B).connection.receive(packet)).as("sent back").isFalse();
    assertThat(b.connection.receive(packet)).isTrue();
    assertThat(b.connection.receive(packet)).isFalse();
    assertThat(List.of(b.received, (long) b.ups)).containsExactly(2L, 1L);
  }
}
