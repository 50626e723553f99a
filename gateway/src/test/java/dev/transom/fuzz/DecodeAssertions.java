package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Assertions that hold for the result of any decoder. */
final class DecodeAssertions {
  private DecodeAssertions() {}

  static void check(@Nullable DecodeResult decoded, Limits limits) {
    if (decoded instanceof RpcMessage message) {
      assertTrue(message.size() <= limits.messageBytes());
      assertUnambiguous(message);
    } else if (decoded instanceof DecodeResult.Invalid invalid) {
      FullParser.assertJson(RpcMessage.error(invalid.id(), invalid.failure()).text());
    } else if (decoded instanceof DecodeResult.Batch batch) {
      batch.parts().forEach(part -> check(part, limits));
    }
  }

  /** Asserts that a server reads the same call, even if it ignores case and stops at NUL. */
  static void assertUnambiguous(RpcMessage message) {
    JsonNode tree = FullParser.assertJson(message.text());
    for (String key : List.of("jsonrpc", "id", "method", "params", "result", "error")) {
      assertOneSpelling(tree, key);
    }
    assertEquals(tree.path("method").asText(), message.method());
    assertFalse(message.method().contains("\0"));
    assertEquals(tree.has("method") && tree.has("id"), message.isRequest());
    if (tree.has("id")) {
      assertEquals(tree.get("id"), FullParser.read(message.id()));
    }
    assertEquals(tree.path("params"), FullParser.read(message.params()));
    assertEquals(tree.path("result"), FullParser.read(message.result()));
    if (message.is(RpcMessage.CALL_TOOL)) {
      JsonNode params = tree.path("params");
      assertOneSpelling(params, "name");
      assertOneSpelling(params, "arguments");
      assertEquals(params.path("name").textValue(), message.toolName());
      assertFalse(params.path("name").asText().contains("\0"));
      assertEquals(params.path("arguments"), FullParser.read(message.arguments()));
    }
  }

  private static void assertOneSpelling(JsonNode object, String name) {
    object
        .fieldNames()
        .forEachRemaining(
            key ->
                assertEquals(key.equals(name), key.split("\0", 2)[0].equalsIgnoreCase(name), key));
  }
}
