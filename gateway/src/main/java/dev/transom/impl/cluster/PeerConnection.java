package dev.transom.impl.cluster;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Makes of the event bus, which may lose a message, a way to one node that loses nothing unnoticed.
 *
 * <p>While a contact is up, records arrive once and in order. A gap or a silence ends it on both
 * sides, with all that depended on it, and a new one begins. To tell them apart, each side counts
 * the times that it has begun anew, and each packet has both counts as its sender knows them.
 *
 * <p>It belongs to the cluster's event loop.
 */
final class PeerConnection {
  static final Duration SILENCE = Duration.ofSeconds(6);
  private static final Duration HEARTBEAT = Duration.ofMillis(500);

  /** The most that one record may hold. */
  static final int RECORD_BYTES = 64 * 1024;

  private static final int RECORD_HEAD = 1 + Long.BYTES + Integer.BYTES;
  private static final int PACKET_HEAD = 2 * Integer.BYTES;

  private final Executor loop;
  private final PacketCipher seal;
  private final Consumer<byte[]> network;
  private final Listener listener;
  private @Nullable ByteBuffer packet;
  private int ours = 1;
  private int theirs;
  private boolean up;
  private boolean flushDue;
  private long sentAt;
  private volatile long heardAt = System.nanoTime();

  interface Listener {
    void onUp();

    void onRecord(byte kind, long number, JsonSlice content);

    void onDown(String why);
  }

  PeerConnection(Executor loop, PacketCipher seal, Consumer<byte[]> network, Listener listener) {
    this.loop = loop;
    this.seal = seal;
    this.network = network;
    this.listener = listener;
    this.sentAt = heardAt - HEARTBEAT.toNanos();
  }

  boolean isUp() {
    return up;
  }

  /** From any thread. */
  boolean isSilent() {
    return System.nanoTime() - heardAt >= SILENCE.toNanos();
  }

  /** To be called often, for as long as the node is a member. */
  void beat() {
    if (up && isSilent()) {
      restart("It has been silent for " + Limits.seconds(SILENCE) + ".");
    }
    if (System.nanoTime() - sentAt >= HEARTBEAT.toNanos()) {
      flush();
    }
  }

  /** All that one turn of the event loop writes goes in one packet. Does nothing while down. */
  void write(byte kind, long number, ByteBuffer content) {
    if (packet != null && packet.remaining() < RECORD_HEAD + content.remaining()) {
      flush();
    }
    if (packet != null) {
      packet.put(kind).putLong(number).putInt(content.remaining()).put(content);
      flushSoon();
    }
  }

  private void flushSoon() {
    if (!flushDue) {
      flushDue = true;
      loop.execute(
          () -> {
            flushDue = false;
            flush();
          });
    }
  }

  void flush() {
    ByteBuffer out =
        packet != null ? packet : ByteBuffer.allocate(PACKET_HEAD).position(PACKET_HEAD);
    byte[] sealed = seal.seal(out.putInt(0, ours).putInt(Integer.BYTES, theirs).flip());
    out.clear().position(PACKET_HEAD);
    sentAt = System.nanoTime();
    network.accept(sealed);
  }

  /** Returns false for a packet that is not to be believed. */
  boolean receive(byte[] sealed) {
    PacketCipher.Opened opened = seal.open(sealed);
    if (opened == null) {
      return false;
    }
    heardAt = System.nanoTime();
    ByteBuffer in = ByteBuffer.wrap(opened.content());
    int senders = in.getInt();
    if (opened.afterGap()) {
      restart("A message from it was lost.");
      flushSoon();
    }
    if (senders != theirs) {
      theirs = senders;
      down("It has lost contact with this one.");
      flushSoon();
    }
    if (in.getInt() != ours) {
      // It has yet to hear that we have begun anew.
      return true;
    } else if (!up) {
      up = true;
      packet =
          ByteBuffer.allocate(PACKET_HEAD + 2 * (RECORD_HEAD + RECORD_BYTES)).position(PACKET_HEAD);
      flushSoon();
      listener.onUp();
    }
    while (in.hasRemaining()) {
      byte kind = in.get();
      long number = in.getLong();
      int size = in.getInt();
      int from = in.position();
      in.position(from + size);
      listener.onRecord(kind, number, JsonSlice.of(opened.content(), from, from + size));
    }
    return true;
  }

  void restart(String why) {
    ours++;
    down(why);
  }

  private void down(String why) {
    if (up) {
      up = false;
      packet = null;
      listener.onDown(why);
    }
  }
}
