package dev.transom.impl.transport.json;

import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/** Generates JSON as peers really write it: with odd spacing, escapes and numbers. */
public final class JsonTexts {
  private JsonTexts() {}

  public static Arbitrary<String> values() {
    return values(3);
  }

  public static Arbitrary<String> values(int depth) {
    Arbitrary<String> scalars =
        Arbitraries.oneOf(strings(), numbers(), Arbitraries.of("true", "false", "null"));
    if (depth == 0) {
      return scalars;
    }
    Arbitrary<String> inner = spaced(values(depth - 1));
    return Arbitraries.oneOf(
        scalars,
        inner.list().ofMaxSize(3).map(all -> "[" + String.join(",", all) + "]"),
        objects(inner));
  }

  /**
   * The names come from a small set, so that those of JSON-RPC also turn up where they mean
   * nothing.
   */
  public static Arbitrary<String> objects(Arbitrary<String> values) {
    Arbitrary<String> names =
        Arbitraries.of(
            "\"id\"",
            "\"\\u0069d\"",
            "\"method\"",
            "\"params\"",
            "\"name\"",
            "\"x\"",
            "\"\"",
            "\"é\"");
    return Combinators.combine(spaced(names), values)
        .as((name, value) -> name + ":" + value)
        .list()
        .ofMaxSize(4)
        .map(members -> "{" + String.join(",", members) + "}");
  }

  public static Arbitrary<String> strings() {
    return Arbitraries.of(
            "a",
            "0123456789",
            " ",
            "é",
            "世",
            "😀",
            "{",
            "]",
            ",",
            ":",
            "\u007f",
            "\\\"",
            "\\\\",
            "\\/",
            "\\n",
            "\\b\\f\\r\\t",
            "\\u0000",
            "\\u00E9",
            "\\ud83d\\ude00")
        .list()
        .ofMaxSize(8)
        .map(parts -> "\"" + String.join("", parts) + "\"");
  }

  public static Arbitrary<String> numbers() {
    return Arbitraries.oneOf(
        Arbitraries.longs().map(String::valueOf),
        Arbitraries.of("12345678901234567891", "1.10", "-0", "1e400", "0.0E-0", "2e+3"));
  }

  private static Arbitrary<String> spaced(Arbitrary<String> texts) {
    Arbitrary<String> space = Arbitraries.of("", "", "", " ", "\r\n\t");
    return Combinators.combine(space, texts, space)
        .as((before, text, after) -> before + text + after);
  }
}
