package dev.transom.fuzz;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.transom.impl.transport.http.client.Events;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.MessageDecoder;
import java.util.ArrayList;
import java.util.List;

/** Server-sent events are read the same wherever they are cut, and as the HTML standard says. */
public final class EventTarget {
  private static final String BYTE_ORDER_MARK = "\u00EF\u00BB\u00BF";

  private EventTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    Events whole = Events.read(List.of(input), ChunkedInputs.TIGHT_LIMITS);
    whole.results().forEach(decoded -> DecodeAssertions.check(decoded, ChunkedInputs.TIGHT_LIMITS));
    for (List<byte[]> pieces : ChunkedInputs.splits(input)) {
      assertEquals(whole.toString(), Events.read(pieces, ChunkedInputs.TIGHT_LIMITS).toString());
    }
    Events standard = parseByTheStandard(input);
    assertEquals(standard.results().toString(), whole.results().toString());
    // An id that no header can carry is dropped, but none is changed.
    if (whole.lastId() != null) {
      assertEquals(standard.lastId(), whole.lastId());
    }
  }

  /** Reads whole lines, with one character for each byte, and finds only messages and the id. */
  private static Events parseByTheStandard(byte[] input) {
    String[] lines = new String(input, ISO_8859_1).split("\r\n|\r|\n", -1);
    List<DecodeResult> results = new ArrayList<>();
    List<String> data = new ArrayList<>();
    String type = "";
    String id = null;
    String lastId = null;
    for (String line : List.of(lines).subList(0, lines.length - 1)) {
      // The standard allows the mark only on the first line, and we on any.
      String[] field = line.substring(line.startsWith(BYTE_ORDER_MARK) ? 3 : 0).split(": ?", 2);
      String value = field.length == 1 ? "" : field[1];
      if (line.isEmpty()) {
        byte[] bytes = String.join("\n", data).getBytes(ISO_8859_1);
        MessageDecoder decoder = new MessageDecoder(ChunkedInputs.TIGHT_LIMITS);
        decoder.append(bytes, 0, bytes.length);
        DecodeResult decoded = decoder.finish();
        if (decoded != null && (type.isEmpty() || type.equals("message"))) {
          results.add(decoded);
        }
        lastId = id;
        type = "";
        data.clear();
      } else if (field[0].equals("data")) {
        data.add(value);
      } else if (field[0].equals("event")) {
        type = value;
      } else if (field[0].equals("id") && !value.contains("\0")) {
        id = value;
      }
    }
    return new Events(results, List.of(), lastId, null);
  }
}
