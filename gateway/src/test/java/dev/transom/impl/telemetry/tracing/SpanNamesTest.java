package dev.transom.impl.telemetry.tracing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SpanNamesTest {
  @Test
  void keepsTheFirstNamesAndAdmitsNoMore() {
    SpanNames names = new SpanNames();

    long admitted =
        IntStream.range(0, 2 * SpanNames.MAX_NAMES).filter(i -> names.admit("t" + i)).count();

    assertThat(admitted).isEqualTo(SpanNames.MAX_NAMES);
    assertThat(names.admit("t0")).isTrue();
  }
}
