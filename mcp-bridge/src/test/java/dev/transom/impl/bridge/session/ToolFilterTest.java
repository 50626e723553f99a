package dev.transom.impl.bridge.session;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ToolFilterTest {
  @ParameterizedTest
  @CsvSource({
    "write_*,write_file,true",
    "write_*,write_,true",
    "write_*,rewrite_file,false",
    "*_file,read_file,true",
    "a*b*a,aba,true",
    "ab*ba,aba,false",
    "a.c,abc,false",
    "read,read_file,false",
    "*,anything,true"
  })
  void aStarStandsForAnyText(String pattern, String tool, boolean matches) {
    assertThat(new ToolFilter(List.of(List.of(pattern)), List.of()).permits(tool))
        .isEqualTo(matches);
    assertThat(new ToolFilter(List.of(), List.of(pattern)).permits(tool)).isEqualTo(!matches);
  }

  @Test
  void aCallThatNamesNoToolDoesNotPassAFilter() {
    assertThat(new ToolFilter(List.of(), List.of("x")).permits(null)).isFalse();
  }
}
