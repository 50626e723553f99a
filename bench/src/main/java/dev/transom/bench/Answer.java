package dev.transom.bench;

import static io.gatling.javaapi.core.CoreDsl.bodyString;

import com.fasterxml.jackson.databind.JsonNode;
import io.gatling.javaapi.core.CheckBuilder;
import io.gatling.javaapi.core.Session;
import java.util.List;
import java.util.function.Function;

/** Checks each awaited response, on any transport. */
final class Answer {
  private Answer() {}

  /** Passes if {@code reader} finds one response in a body, and that matches the example. */
  static CheckBuilder check(
      Function<String, List<JsonNode>> reader, Function<Session, JsonNode> example) {
    return bodyString()
        .transform(reader)
        .validate("answer", (answers, user) -> only(answers, example.apply(user)))
        .name("Wrong answer")
        .saveAs("answers");
  }

  /** Returns the answer that was checked last. */
  static JsonNode last(Session user) {
    return user.<JsonNode>getList("answers").get(0);
  }

  private static List<JsonNode> only(List<JsonNode> answers, JsonNode example) {
    if (answers.size() != 1 || !Json.matches(example, answers.get(0))) {
      throw new IllegalStateException("Got " + answers + " for " + example);
    }
    return answers;
  }
}
