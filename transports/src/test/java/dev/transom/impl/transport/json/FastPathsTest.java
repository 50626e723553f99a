package dev.transom.impl.transport.json;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

/** Checks that each fast path gives the same result as the plain way. */
class FastPathsTest {
  private static final List<String> PATHS = List.of("a", "b", "b.c", "b.d", "e");
  private static final FieldSelector FIELDS = FieldSelector.of(PATHS.toArray(String[]::new));

  @Test
  void aReplacementMovesTheMembersAsANewScanWouldFindThem() {
    ScanResult before =
        FIELDS.scan(JsonSlice.of("  {\"a\":1,\"b\":{\"c\": \"xy\",\"d\":[2]},\"e\":333} "));
    for (String path : PATHS) {
      for (String value : List.of("7", "\"longer\"", "{\"c\":[[0]]}")) {
        ScanResult moved = before.replace(before.get(path), JsonSlice.of(value));
        ScanResult fresh =
            FIELDS.scan(before.root().replace(before.get(path), JsonSlice.of(value)));
        assertThat(moved.root()).isEqualTo(fresh.root());
        assertThat(moved.depth()).isEqualTo(fresh.depth());
        PATHS.forEach(each -> assertThat(moved.get(each)).isEqualTo(fresh.get(each)));
      }
    }
  }

  @Test
  void aTextOfNothingButControlsFitsInSixTimesItsSize() {
    JsonSlice quote = JsonSlice.of("\"");
    JsonSlice controls = JsonSlice.of("\n\t\r".repeat(10));
    byte[] out = new byte[6 * controls.size() + 2];
    for (JsonSlice text : List.of(controls, JsonSlice.of("é\"\\"), JsonSlice.of(""))) {
      assertThat(text.escapedBetween(quote, quote, out)).isEqualTo(text.quoted().buffer());
    }
  }

  @Test
  void aTextInPartsIsTheSameText() {
    for (int size : List.of(10, 100_000)) {
      String body = "é\"\n\\".repeat(size / 5);
      Utf8Sequence text =
          Utf8Sequence.of(JsonSlice.of("<\""), JsonSlice.of(body), JsonSlice.of(">"));
      assertThat(text.parts()).hasSize(size < Utf8Sequence.PIECE_BYTES ? 1 : 3);
      assertThat(text.size()).isEqualTo(size + 3);
      assertThat(text.whole()).hasToString("<\"" + body + ">");
      assertThat(text.quoted().string()).isEqualTo("<\"" + body + ">");
      List<Integer> places = List.of(0, 1, 2, 3, size + 1, size + 2, size + 3);
      for (int from : places) {
        for (int to : places.subList(places.indexOf(from), places.size())) {
          assertThat(text.slice(from, to)).isEqualTo(text.whole().slice(from, to));
        }
      }
    }
  }
}
