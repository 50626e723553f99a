package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A line of a server's output is read the same wherever it is cut and whatever came before it. An
 * answer reaches its call even when it is past a limit, alone or in a batch.
 */
public final class LineTarget {
  /** The longest string that is kept of a message that is too large. */
  private static final int MAX_ID_LENGTH = 512;

  private LineTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    for (Limits limits : List.of(Limits.DEFAULTS, ChunkedInputs.TIGHT_LIMITS)) {
      MessageDecoder decoder = new MessageDecoder(limits);
      DecodeResult whole = read(decoder, List.of(input));
      DecodeAssertions.check(whole, limits);
      String expected = String.valueOf(whole);
      for (List<byte[]> pieces : ChunkedInputs.splits(input)) {
        assertEquals(expected, String.valueOf(read(decoder, pieces)));
      }
      JsonSlice text = JsonSlice.of(input);
      for (JsonSlice sent : Objects.requireNonNullElse(text.elements(), List.of(text))) {
        if (RpcMessage.read(sent, Limits.DEFAULTS) instanceof RpcMessage message) {
          assertNotNull(whole);
          assertArrives(message, whole, limits);
        }
      }
    }
  }

  private static void assertArrives(RpcMessage sent, DecodeResult read, Limits limits) {
    if (limits.equals(Limits.DEFAULTS)) {
      assertTrue(
          read.parts().stream()
              .anyMatch(part -> part instanceof RpcMessage got && got.text().equals(sent.text())),
          () -> "lost: " + sent);
    } else if (sent.answeredId() != null && sent.id().size() <= MAX_ID_LENGTH) {
      assertTrue(
          read.parts().stream().anyMatch(part -> sent.id().equals(part.answeredId())),
          () -> "no answer for " + sent.id());
    }
  }

  private static @Nullable DecodeResult read(MessageDecoder decoder, List<byte[]> pieces) {
    pieces.forEach(piece -> decoder.append(piece, 0, piece.length));
    return decoder.finish();
  }
}
