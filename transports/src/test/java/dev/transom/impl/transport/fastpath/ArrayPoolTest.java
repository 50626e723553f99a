package dev.transom.impl.transport.fastpath;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArrayPoolTest {
  @Test
  void aReleasedArrayIsUsedOnceMoreUpToTheLimit() {
    ArrayPool pool = new ArrayPool(16, 2);
    List<byte[]> first = Stream.generate(pool::acquire).limit(3).toList();
    first.forEach(pool::release);

    List<byte[]> second = Stream.generate(pool::acquire).limit(3).toList();

    assertThat(second).allSatisfy(array -> assertThat(array).hasSize(16));
    assertThat(second.stream().map(first::indexOf)).containsExactly(0, 1, -1);
  }
}
