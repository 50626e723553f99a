package dev.transom.impl.cluster;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.LogText;
import dev.transom.impl.transport.rpc.Limits;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * An ordered connection to one node, over an event bus that may lose packets.
 *
 * <p>While it is up, records arrive once and in order. A gap or a silence takes it down on both
 * sides, with all that depended on it, and it then restarts. Each side counts its restarts as its
 * epoch. A packet has both epochs as its sender knows them, so stale ones can be ignored.
 *
 * <p>It belongs to the cluster's event loop.
 */
final class PeerConnection {
  static final Duration SILENCE_TIMEOUT = Duration.ofSeconds(6);
  private static final Duration HEARTBEAT_INTERVAL = Duration.ofMillis(500);

  /** The largest content of one record. */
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

  /** Tells whether the node has been silent for too long. Any thread may call it. */
  boolean isSilent() {
    return System.nanoTime() - receivedAt >= SILENCE_TIMEOUT.toNanos();
  }

  /** Checks for silence and sends a heartbeat. Call it often, while the node is a member. */
  void tick() {
    if (isUp() && isSilent()) {
      restart("It has been silent for " + Limits.seconds(SILENCE_TIMEOUT) + ".");
    }
    if (System.nanoTime() - sentAt >= HEARTBEAT_INTERVAL.toNanos()) {
      flush();
    }
  }

  /** Writes a record, unless it is down. Those of one event-loop turn share a packet. */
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

  /** Delivers a packet's records. Returns false if the packet is forged or replayed. */
  boolean receive(byte[] encrypted) {
    PacketCipher.Decrypted decrypted = cipher.decrypt(encrypted);
    if (decrypted == null) {
      return false;
    }
    receivedAt = System.nanoTime();
    try {
      read(decrypted);
    } catch (RuntimeException e) {
      // To skip a record would leave the nodes in disagreement. The restart is announced with the
      // next heartbeat, so a record that comes again each time causes no busy loop.
      restart("A message from it could not be read: " + LogText.sanitize(e.toString()));
    }
    return true;
  }

  private void read(PacketCipher.Decrypted decrypted) {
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
      // The other node has not heard of our restart yet.
      return;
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
