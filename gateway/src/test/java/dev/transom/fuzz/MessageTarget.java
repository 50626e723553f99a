package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/** The scanner agrees with a full parser on what is JSON, and on what a message says. */
public final class MessageTarget {
  private MessageTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    JsonSlice text = JsonSlice.of(input);
    JsonNode tree = FullParser.read(text);
    DecodeResult decoded = RpcMessage.read(text, Limits.DEFAULTS);
    assertEquals(
        tree.isMissingNode(),
        decoded instanceof DecodeResult.Invalid invalid
            && invalid.failure().code() == RpcException.PARSE_ERROR);
    assertEquals(tree.isArray(), text.elements() != null);
    DecodeAssertions.check(decoded, Limits.DEFAULTS);
    if (decoded instanceof RpcMessage message) {
      JsonSlice line = message.line();
      assertFalse(line.toString().contains("\n") || line.toString().contains("\r"));
      assertEquals(tree, FullParser.read(line));
      assertEquals(text.toString(), FullParser.read(text.quoted()).textValue());
      if (tree.has("id")) {
        ((ObjectNode) tree).put("id", "other");
      }
      assertEquals(tree, FullParser.read(message.withId(JsonSlice.quote("other")).text()));
    }
  }
}
