package dev.transom.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.transom.impl.cluster.TestNode;
import java.util.Arrays;
import java.util.List;

/**
 * Whatever another node sends, nothing throws, contact comes back, and nothing of that node is left
 * once it has gone. A packet that is not sealed with the secret changes nothing.
 *
 * <p>Each line of the input is a packet. Its first byte says what the rest is:
 *
 * <ul>
 *   <li>{@code R}: a record, whose kind and number are one digit each;
 *   <li>{@code B}: the bytes behind the right epochs;
 *   <li>{@code C}: the whole content;
 *   <li>{@code L}: nothing, as the packet is lost;
 *   <li>any other: a forged packet, and a mask with which a real one is altered.
 * </ul>
 */
public final class PacketTarget {
  private static final String OFFER =
      "{'tab':'last','since':1,'name':'last','principal':'last','origin':''}".replace('\'', '"');

  private PacketTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    try (TestNode node = new TestNode()) {
      for (String line : new String(input, ISO_8859_1).split("\n", -1)) {
        if (line.length() >= 3) {
          send(node, line.charAt(0), line.substring(1).getBytes(ISO_8859_1));
        }
      }
      node.reconnect();
      assertEquals(new TestNode.State(true, 0, 0, List.of()), node.state());
      node.sendRecord(1, 0, OFFER.getBytes(ISO_8859_1));
      assertEquals(new TestNode.State(true, 1, 0, List.of("last")), node.state());
    }
  }

  private static void send(TestNode node, char what, byte[] rest) {
    switch (what) {
      case 'R' ->
          node.sendRecord(rest[0] - '0', rest[1] - '0', Arrays.copyOfRange(rest, 2, rest.length));
      case 'B' -> node.send(node.seal(rest, true));
      case 'C' -> node.send(node.seal(rest, false));
      case 'L' -> node.seal(rest, false);
      default -> forge(node, rest);
    }
    assertTrue(node.state().tabs() >= 0);
  }

  private static void forge(TestNode node, byte[] mask) {
    // Its content would take the connection down.
    byte[] real = node.seal(new byte[] {-1, -1, -1, -1, 0, 0, 0, 0}, false);
    byte[] altered = real.clone();
    // The sender's name only chooses the key, so it is left as it is.
    for (int i = 0; i < mask.length && TestNode.ID_BYTES + i < real.length; i++) {
      altered[TestNode.ID_BYTES + i] ^= mask[i];
    }
    TestNode.State before = node.state();
    node.deliver(mask);
    if (!Arrays.equals(altered, real)) {
      node.deliver(altered);
    }
    node.replayLastPacket();
    assertEquals(before, node.state());
  }
}
