package dev.transom.impl.transport.fastpath;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.function.IntPredicate;
import org.junit.jupiter.api.Test;

/** Compares each search with one that reads a byte at a time. */
class ByteSearchTest {
  @Test
  void whatNeedsAnEscapeIsFoundAtAnyPlaceAmongAnyBytes() {
    assertFindsTheFirst(2, ByteSearch::unsafe, b -> b < ' ' || b == '"' || b == '\\');
  }

  @Test
  void exactlyThePlainBytesAreSkipped() {
    for (int place = 0; place < 16; place++) {
      for (int value = 0; value < 256; value++) {
        byte[] bytes = new byte[16];
        Arrays.fill(bytes, (byte) '!');
        bytes[place] = (byte) value;
        boolean plain = value >= ' ' && value < 0x80 && value != '"' && value != '\\';
        assertThat(ByteSearch.skipPlain(bytes, 0, 16)).isEqualTo(plain ? 16 : place);
      }
    }
  }

  @Test
  void aLineBreakIsFoundAtAnyPlaceAmongAnyBytes() {
    assertFindsTheFirst(1, ByteSearch::lineBreak, b -> b == '\n' || b == '\r');
  }

  @Test
  void aSearchOfSeveralBlocksFindsItsByteAtAnyPlace() {
    byte[] bytes = new byte[3 * ByteSearch.BLOCK_BYTES + 100];
    Arrays.fill(bytes, (byte) '!');
    int from = 3;
    int to = from + 3 * ByteSearch.BLOCK_BYTES + 64;
    for (int place = from; place < bytes.length; place++) {
      for (int value : List.of((int) '"', (int) '\\', 0, 0x80, 0xFF, (int) '\r', (int) '\n')) {
        bytes[place] = (byte) value;
        assertThat(ByteSearch.skipPlain(bytes, from, to)).isEqualTo(Math.min(place, to));
      }
      assertThat(ByteSearch.lineBreak(bytes, from, to)).isEqualTo(Math.min(place, to));
      bytes[place] = '!';
    }
  }

  private interface Search {
    int first(byte[] bytes, int from, int to);
  }

  private static void assertFindsTheFirst(long seed, Search search, IntPredicate wanted) {
    Random random = new Random(seed);
    for (int round = 0; round < 20_000; round++) {
      byte[] bytes = new byte[40];
      random.nextBytes(bytes);
      int from = random.nextInt(20);
      int to = from + random.nextInt(21);
      int first = from;
      while (first < to && !wanted.test(bytes[first] & 0xFF)) {
        first++;
      }
      assertThat(search.first(bytes, from, to)).isEqualTo(first);
    }
  }
}
