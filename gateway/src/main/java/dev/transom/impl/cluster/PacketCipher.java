package dev.transom.impl.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.config.MasterSecret;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import javax.crypto.AEADBadTagException;
import javax.crypto.Cipher;
import javax.crypto.SecretKey;
import javax.crypto.spec.GCMParameterSpec;
import org.jspecify.annotations.Nullable;

/**
 * Encrypts and numbers the packets to one node, and decrypts those from it.
 *
 * <p>Each direction has a key that is derived from the secret and both nodes' ids. An id is new at
 * every start, so a packet's number never comes twice under one key, and can be its nonce.
 */
final class PacketCipher {
  /** The length of a node's id, with which a packet begins. */
  static final int ID_BYTES = 36;

  private static final int HEADER_BYTES = ID_BYTES + Long.BYTES;
  private static final int TAG_BYTES = 16;

  private final byte[] self;
  private final SecretKey outgoingKey;
  private final SecretKey incomingKey;
  private final Cipher encryptor = newCipher();
  private final Cipher decryptor = newCipher();
  private long sent;
  private long received;

  /** A packet's content, and whether any packet before it is missing. */
  @SuppressWarnings("ArrayRecordComponent") // It is read once, and never compared.
  record Decrypted(byte[] content, boolean afterGap) {}

  PacketCipher(MasterSecret secret, String self, String other) {
    this.self = self.getBytes(UTF_8);
    this.outgoingKey = secret.keyFor("bus 1 from " + self + " to " + other);
    this.incomingKey = secret.keyFor("bus 1 from " + other + " to " + self);
  }

  /** Returns the id of the node that a packet claims to be from. */
  static String sender(byte[] packet) {
    return new String(packet, 0, Math.min(ID_BYTES, packet.length), UTF_8);
  }

  byte[] encrypt(ByteBuffer content) {
    ByteBuffer packet = ByteBuffer.allocate(HEADER_BYTES + content.remaining() + TAG_BYTES);
    packet.put(self).putLong(++sent);
    try {
      encryptor.init(Cipher.ENCRYPT_MODE, outgoingKey, nonce(sent));
      encryptor.doFinal(content, packet);
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
    return packet.array();
  }

  /** Decrypts a packet, or returns null if it is forged or replayed. */
  @Nullable Decrypted decrypt(byte[] packet) {
    long number =
        packet.length < HEADER_BYTES + TAG_BYTES ? 0 : ByteBuffer.wrap(packet).getLong(ID_BYTES);
    if (number <= received) {
      return null;
    }
    try {
      decryptor.init(Cipher.DECRYPT_MODE, incomingKey, nonce(number));
      byte[] content = decryptor.doFinal(packet, HEADER_BYTES, packet.length - HEADER_BYTES);
      boolean afterGap = number > received + 1;
      received = number;
      return new Decrypted(content, afterGap);
    } catch (AEADBadTagException forged) {
      return null;
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException(e);
    }
  }

  private static GCMParameterSpec nonce(long number) {
    return new GCMParameterSpec(
        TAG_BYTES * Byte.SIZE, ByteBuffer.allocate(12).putLong(4, number).array());
  }

  private static Cipher newCipher() {
    try {
      return Cipher.getInstance("AES/GCM/NoPadding");
    } catch (GeneralSecurityException e) {
      throw new IllegalStateException("Every JDK has AES-GCM.", e);
    }
  }
}
