package dev.transom.impl.endpoint.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ServersParameterTest {
  @ParameterizedTest
  @ValueSource(
      strings = {
        "servers=My%20files,K%C3%B6ln",
        "servers=K%C3%B6ln%2CMy+files",
        "servers=+My+files,,%20Ko%CC%88ln,",
        "servers=My+files&other=%&servers=K%C3%B6ln&servers=My+files&servers=",
        "servers=My+files,K\u00c3\u00b6ln"
      })
  void readsEachWayToWriteTheSameNames(String query) {
    assertThat(ServersParameter.read(query)).containsExactlyInAnyOrder("My files", "Köln");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "other=a", "myservers=a&x"})
  void otherParametersSelectNothing(String query) {
    assertThat(ServersParameter.read(query)).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"servers", "servers=", "servers=,+,"})
  void refusesAParameterWithNoName(String query) {
    assertThatThrownBy(() -> ServersParameter.read(query)).hasMessageContaining("names no server");
  }

  @Test
  void refusesABrokenEscapeAndTooManyNames() {
    String many =
        IntStream.rangeClosed(0, 100).mapToObj(n -> "s" + n).collect(Collectors.joining(","));

    assertThatThrownBy(() -> ServersParameter.read("servers=100%")).hasMessageContaining("%25");
    assertThatThrownBy(() -> ServersParameter.read("servers=" + many))
        .hasMessageContaining("at most 100");
  }

  @Test
  void readsWhatItWrites() {
    Set<String> names = Set.of("a&b=c", "1+1 %", "io.github/Köln");

    assertThat(ServersParameter.read(ServersParameter.write(names).substring(1))).isEqualTo(names);
    assertThat(ServersParameter.write(Set.of())).isEmpty();
  }
}
