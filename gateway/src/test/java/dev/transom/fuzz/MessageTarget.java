package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;

/** The scanner agrees with a full parser on what is JSON, and on what a message says. */
public final class MessageTarget {
  private MessageTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    JsonText text = JsonText.of(input);
    JsonNode tree = FullParser.read(text);
    Reading reading = Message.read(text, Limits.DEFAULTS);
    assertEquals(
        tree.isMissingNode(),
        reading instanceof Reading.Unfit unfit && unfit.failure().code() == Failure.PARSE_ERROR);
    assertEquals(tree.isArray(), text.elements() != null);
    Readings.check(reading, Limits.DEFAULTS);
    if (reading instanceof Message message) {
      JsonText line = message.line();
      assertFalse(line.toString().contains("\n") || line.toString().contains("\r"));
      assertEquals(tree, FullParser.read(line));
      assertEquals(text.toString(), FullParser.read(text.quoted()).textValue());
      if (tree.has("id")) {
        ((ObjectNode) tree).put("id", "other");
      }
      assertEquals(tree, FullParser.read(message.withId(JsonText.quote("other")).text()));
    }
  }
}
