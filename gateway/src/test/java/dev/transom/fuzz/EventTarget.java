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
    Events whole = Events.read(List.of(input), Streams.TIGHT);
    whole.readings().forEach(reading -> Readings.check(reading, Streams.TIGHT));
    for (List<byte[]> pieces : Streams.cuts(input)) {
      assertEquals(whole.toString(), Events.read(pieces, Streams.TIGHT).toString());
    }
    Events standard = byTheStandard(input);
    assertEquals(standard.readings().toString(), whole.readings().toString());
    // An id that no header can carry is dropped, but none is changed.
    if (whole.lastId() != null) {
      assertEquals(standard.lastId(), whole.lastId());
    }
  }

  /** Reads whole lines, with one character for each byte, and finds only messages and the id. */
  private static Events byTheStandard(byte[] input) {
    String[] lines = new String(input, ISO_8859_1).split("\r\n|\r|\n", -1);
    List<DecodeResult> readings = new ArrayList<>();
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
        MessageDecoder assembler = new MessageDecoder(Streams.TIGHT);
        assembler.append(bytes, 0, bytes.length);
        DecodeResult reading = assembler.finish();
        if (reading != null && (type.isEmpty() || type.equals("message"))) {
          readings.add(reading);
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
    return new Events(readings, List.of(), lastId, null);
  }
}
