package dev.transom.bench;

import static dev.transom.bench.Json.json;
import static io.gatling.javaapi.core.CoreDsl.exec;
import static io.gatling.javaapi.core.CoreDsl.repeat;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import io.gatling.javaapi.core.ChainBuilder;
import io.gatling.javaapi.core.Session;
import java.util.UUID;

/**
 * One call of the echo tool. All clients count their ids from 1, as real ones do, so that these
 * collide on a shared server. No two calls have the same text.
 */
record Call(int id, String text) {
  static final JsonNode INITIALIZE =
      json(
          """
          {jsonrpc: '2.0', id: 0, method: 'initialize', params: {
            protocolVersion: '2025-11-25', capabilities: {},
            clientInfo: {name: 'transom-load', version: '1'}}}
          """);
  static final JsonNode INITIALIZE_ANSWER = json("{id: 0, result: {serverInfo: {}}}");
  static final JsonNode INITIALIZED = json("{jsonrpc: '2.0', method: 'notifications/initialized'}");

  /** Makes a call whose text needs escapes, and more than one byte for a character. */
  static Call numbered(int id) {
    return new Call(id, "\"Écho\"\n" + UUID.randomUUID());
  }

  /** Makes the calls of one visit. In the steps, {@link #of} gives the current one. */
  static ChainBuilder each(ChainBuilder steps) {
    return repeat(Settings.CALLS, "made")
        .on(exec(user -> user.set("call", numbered(user.getInt("made") + 1))), steps);
  }

  static Call of(Session user) {
    return requireNonNull(user.get("call"));
  }

  JsonNode request() {
    return json(
        "{jsonrpc: '2.0', id: %s, method: 'tools/call', params: {name: %s, arguments: {text: %s}}}",
        id, Settings.TOOL, text);
  }

  JsonNode answer() {
    return json("{jsonrpc: '2.0', id: %s, result: {content: [{text: %s}]}}", id, text);
  }

  JsonNode parleyRequest() {
    return json(
        "{_parley: '__parley__', _v: '1.0.0', _id: %s, _type: %s, payload: {text: %s}}",
        String.valueOf(id), Settings.TOOL, text);
  }

  JsonNode parleyAnswer() {
    return json(
        "{_requestId: %s, success: true, payload: {content: [{text: %s}]}}",
        String.valueOf(id), text);
  }
}
