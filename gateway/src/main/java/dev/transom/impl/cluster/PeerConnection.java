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
  static final Duration SILENCE_TIMEOUT = Duration.ofSeconds(6);
  private static final Duration HEARTBEAT_INTERVAL = Duration.ofMillis(500);

  /** The most that one record may hold. */
  static final int MAX_RECORD_BYTES = 64 * 1024;

  private static final int RECORD_HEADER_BYTES = 1 + Long.BYTES + Integer.BYTES;
  private static final int PACKET_HEADER_BYTES = 2 * Integer.BYTES;

  private final Executor loop;
  private final PacketCipher cipher;
  private final Consumer<byte[]> sender;
  private final Listener listener;

  /** The packet that is being filled, or null while the connection is down. */
  private @Nullable ByteBuffer packet;

  private int localEpoch = 1;
  private int remoteEpoch;
  private boolean flushScheduled;
  private long sentAt;
  private volatile long receivedAt = System.nanoTime();

  interface Listener {
    void onUp();

    void onRecord(byte kind, long number, JsonSlice content);

    void onDown(String reason);
  }

  PeerConnection(Executor loop, PacketCipher cipher, Consumer<byte[]> sender, Listener listener) {
    this.loop = loop;
    this.cipher = cipher;
    this.sender = sender;
    this.listener = listener;
    this.sentAt = receivedAt - HEARTBEAT_INTERVAL.toNanos();
  }

  boolean isUp() {
    return packet != null;
  }

  /** From any thread. */
  boolean isSilent() {
    return System.nanoTime() - receivedAt >= SILENCE_TIMEOUT.toNanos();
  }

  /** To be called often, for as long as the node is a member. */
  void tick() {
    if (isUp() && isSilent()) {
      restart("It has been silent for " + Limits.seconds(SILENCE_TIMEOUT) + ".");
    }
    if (System.nanoTime() - sentAt >= HEARTBEAT_INTERVAL.toNanos()) {
      flush();
    }
  }

  /** All that one turn of the event loop writes goes in one packet. Does nothing while down. */
  void write(byte kind, long number, ByteBuffer content) {
    if (packet != null && packet.remaining() < RECORD_HEADER_BYTES + content.remaining()) {
      flush();
    }
    if (packet != null) {
      packet.put(kind).putLong(number).putInt(content.remaining()).put(content);
      scheduleFlush();
    }
  }

  private void scheduleFlush() {
    if (!flushScheduled) {
      flushScheduled = true;
      loop.execute(
          () -> {
            flushScheduled = false;
            flush();
          });
    }
  }

  void flush() {
    ByteBuffer out =
        packet != null
            ? packet
            : ByteBuffer.allocate(PACKET_HEADER_BYTES).position(PACKET_HEADER_BYTES);
    byte[] encrypted =
        cipher.encrypt(out.putInt(0, localEpoch).putInt(Integer.BYTES, remoteEpoch).flip());
    out.clear().position(PACKET_HEADER_BYTES);
    sentAt = System.nanoTime();
    sender.accept(encrypted);
  }

  /** Returns false for a packet that is not to be believed. */
  boolean receive(byte[] encrypted) {
    PacketCipher.Decrypted decrypted = cipher.decrypt(encrypted);
    if (decrypted == null) {
      return false;
    }
    receivedAt = System.nanoTime();
    ByteBuffer in = ByteBuffer.wrap(decrypted.content());
    int senderEpoch = in.getInt();
    if (decrypted.afterGap()) {
      restart("A message from it was lost.");
      scheduleFlush();
    }
    if (senderEpoch != remoteEpoch) {
      remoteEpoch = senderEpoch;
      markDown("It has lost contact with this one.");
      scheduleFlush();
    }
    if (in.getInt() != localEpoch) {
      // It has yet to hear that we have begun anew.
      return true;
    } else if (!isUp()) {
      packet =
          ByteBuffer.allocate(PACKET_HEADER_BYTES + 2 * (RECORD_HEADER_BYTES + MAX_RECORD_BYTES))
              .position(PACKET_HEADER_BYTES);
      scheduleFlush();
      listener.onUp();
    }
    while (in.hasRemaining()) {
      byte kind = in.get();
      long number = in.getLong();
      int size = in.getInt();
      int from = in.position();
      in.position(from + size);
      listener.onRecord(kind, number, JsonSlice.of(decrypted.content(), from, from + size));
    }
    return true;
  }

  void restart(String reason) {
    localEpoch++;
    markDown(reason);
  }

  private void markDown(String reason) {
    if (isUp()) {
      packet = null;
      listener.onDown(reason);
    }
  }
}
