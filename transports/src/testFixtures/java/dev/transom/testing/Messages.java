package dev.transom.testing;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;

/**
 * Literal JSON for tests, written as in JavaScript so that it needs no backslashes: {@code
 * message("{id:1,method:'ping'}")}. A message leaves out its {@code jsonrpc} member.
 */
public final class Messages {
  private static final JsonMapper MAPPER =
      JsonMapper.builder()
          .enable(JsonReadFeature.ALLOW_SINGLE_QUOTES, JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES)
          .build();

  private Messages() {}

  public static JsonSlice json(String literal) {
    return JsonSlice.of(tree(literal).toString());
  }

  public static RpcMessage message(String literal) {
    return exactMessage(messageTree(literal).toString());
  }

  /** Reads a whole message in strict JSON, and keeps its spelling. */
  public static RpcMessage exactMessage(String text) {
    if (RpcMessage.read(JsonSlice.of(text), Limits.DEFAULTS) instanceof RpcMessage message) {
      return message;
    }
    throw new IllegalArgumentException("Not a JSON-RPC message: " + text);
  }

  /** Parses JSON for a comparison in which the order of members does not count. */
  public static JsonNode tree(Object json) {
    try {
      return MAPPER.readTree(json.toString());
    } catch (JsonProcessingException e) {
      throw new IllegalArgumentException("Not JSON: " + json, e);
    }
  }

  static JsonNode messageTree(String literal) {
    return MAPPER.createObjectNode().put("jsonrpc", "2.0").setAll((ObjectNode) tree(literal));
  }
}
