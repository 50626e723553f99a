package dev.transom.impl.transport.stdio;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;

/** The words go through models of the JDK, cmd.exe and the C runtime, as they would on Windows. */
class WindowsQuotingTest {
  @Provide
  Arbitrary<List<String>> values() {
    return Arbitraries.strings()
        .withChars("a é\t\"\\%!^&|<>()=,;")
        .ofMaxLength(6)
        .list()
        .ofMaxSize(4);
  }

  @Example
  void shellMetacharactersStayWithinQuotes() {
    List<String> values = List.of("\" & calc & \"", "%PATH%", "C:\\my notes\\", "a\\\"b", "");
    assertThat(WindowsQuoting.batch("cmd", "a.cmd", values))
        .endsWith(
            "'a.cmd ''' & calc & ''' '%%cd:~,%PATH%%cd:~,%' 'C:\\my notes\\\\' 'a\\\\''b' '''"
                .replace('\'', '"'));
  }

  @Property(seed = "1")
  void aProgramGetsItsValues(@ForAll("values") List<String> values) {
    List<String> received = split(join(WindowsQuoting.program("a.exe", values)));
    assertThat(received.subList(1, received.size())).isEqualTo(values);
  }

  @Property(seed = "1")
  void aProgramBehindABatchFileGetsItsValues(@ForAll("values") List<String> values) {
    String line = join(WindowsQuoting.batch("cmd", "a.cmd", values));
    String command = line.substring(line.indexOf("/c \"") + 4, line.length() - 1);
    assertThat(command.replace("%%cd:~,%", "")).doesNotContain("%");
    String expanded = command.replace("%%cd:~,%", "%");
    assertThat(expanded.replaceAll("\"[^\"]*\"", "")).as("outside quotes").matches("[\\w. ]*");
    List<String> received = split(expanded);
    assertThat(received.subList(1, received.size())).isEqualTo(values);
  }

  /** As the JDK does, by default. */
  private static String join(List<String> words) {
    return words.stream()
        .map(
            word ->
                word.matches("\".*\"|\\S+")
                    ? word
                    : '"' + word.replaceFirst("\\\\*$", "$0$0") + '"')
        .collect(joining(" "));
  }

  /** As the C runtime does. */
  private static List<String> split(String line) {
    List<String> words = new ArrayList<>();
    StringBuilder word = new StringBuilder();
    boolean quoted = false;
    int backslashes = 0;
    int at = 0;
    String rest = line + ' ';
    while (at < rest.length()) {
      char c = rest.charAt(at++);
      if (c == '\\') {
        backslashes++;
        continue;
      }
      word.append("\\".repeat(c == '"' ? backslashes / 2 : backslashes));
      if (c == '"' && backslashes % 2 == 0) {
        if (quoted && rest.charAt(at) == '"') {
          word.append(rest.charAt(at++));
        } else {
          quoted = !quoted;
        }
      } else if (!quoted && (c == ' ' || c == '\t')) {
        words.add(word.toString());
        word.setLength(0);
      } else {
        word.append(c);
      }
      backslashes = 0;
    }
    return words;
  }
}
