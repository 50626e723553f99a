package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Assembler;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A line of a server's output is read the same wherever it is cut and whatever came before it. An
 * answer reaches its call even when it is past a limit, alone or in a batch.
 */
public final class LineTarget {
  /** An outline keeps no longer string. */
  private static final int LONGEST_ID = 512;

  private LineTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    for (Limits limits : List.of(Limits.DEFAULTS, Streams.TIGHT)) {
      Assembler assembler = new Assembler(limits);
      Reading whole = read(assembler, List.of(input));
      Readings.check(whole, limits);
      String expected = String.valueOf(whole);
      for (List<byte[]> pieces : Streams.cuts(input)) {
        assertEquals(expected, String.valueOf(read(assembler, pieces)));
      }
      JsonText text = JsonText.of(input);
      for (JsonText sent : Objects.requireNonNullElse(text.elements(), List.of(text))) {
        if (Message.read(sent, Limits.DEFAULTS) instanceof Message message) {
          assertNotNull(whole);
          assertArrives(message, whole, limits);
        }
      }
    }
  }

  private static void assertArrives(Message sent, Reading read, Limits limits) {
    if (limits.equals(Limits.DEFAULTS)) {
      assertTrue(
          read.parts().stream()
              .anyMatch(part -> part instanceof Message got && got.text().equals(sent.text())),
          () -> "lost: " + sent);
    } else if (sent.answeredId() != null && sent.id().size() <= LONGEST_ID) {
      assertTrue(
          read.parts().stream().anyMatch(part -> sent.id().equals(part.answeredId())),
          () -> "no answer for " + sent.id());
    }
  }

  private static @Nullable Reading read(Assembler assembler, List<byte[]> pieces) {
    pieces.forEach(piece -> assembler.append(piece, 0, piece.length));
    return assembler.finish();
  }
}
