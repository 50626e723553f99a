package dev.transom.impl.transport.json;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class ByteAccumulatorTest {
  private static final int PIECE = Utf8Sequence.PIECE_BYTES;

  @Test
  void textsThatArriveSideBySideStayApartThoughTheyUseTheSamePieces() {
    Random random = new Random(1);
    List<ByteAccumulator> accumulators =
        List.of(new ByteAccumulator(), new ByteAccumulator(), new ByteAccumulator());
    List<byte[]> sent = new ArrayList<>();
    List<byte[]> taken = new ArrayList<>();
    for (int size : List.of(0, 1, PIECE - 1, PIECE, 5 * PIECE, PIECE + 1, 2 * PIECE, 3, PIECE)) {
      List<ByteBuffer> texts = new ArrayList<>();
      for (ByteAccumulator accumulator : accumulators) {
        accumulator.add(ByteBuffer.allocate(random.nextInt(3 * PIECE)));
        accumulator.clear();
        byte[] text = new byte[size];
        random.nextBytes(text);
        sent.add(text.clone());
        texts.add(ByteBuffer.wrap(text));
      }
      while (texts.stream().anyMatch(ByteBuffer::hasRemaining)) {
        int which = random.nextInt(texts.size());
        ByteBuffer text = texts.get(which);
        int count = Math.min(text.remaining(), random.nextInt(1 << random.nextInt(18)));
        accumulators.get(which).add(text.slice(text.position(), count));
        text.position(text.position() + count);
        assertThat(accumulators.get(which).size()).isEqualTo(text.position());
      }
      accumulators.forEach(accumulator -> taken.add(accumulator.take()));
    }
    assertThat(taken).containsExactlyElementsOf(sent);
  }
}
