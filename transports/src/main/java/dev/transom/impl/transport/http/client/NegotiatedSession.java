package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.http.HttpClientResponse;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The outcome of an accepted {@code initialize}.
 *
 * @param headers what every later request of the session carries
 */
record NegotiatedSession(RpcMessage initialize, Map<String, String> headers, boolean offersTools) {

  static NegotiatedSession of(RpcMessage initialize, HttpClientResponse head, RpcMessage answer) {
    JsonSlice result = requireNonNull(answer.result());
    Map<String, String> headers = new HashMap<>();
    headers.computeIfAbsent(HttpLink.SESSION_ID, name -> sessionId(head));
    String revision = result.stringMember("protocolVersion");
    if (revision != null && revision.matches("[!-~]+")) {
      headers.put("MCP-Protocol-Version", revision);
    }
    JsonSlice capabilities = requireNonNullElse(result.member("capabilities"), JsonSlice.NULL);
    return new NegotiatedSession(
        initialize, Map.copyOf(headers), capabilities.member("tools") != null);
  }

  /** Returns the session that a response names, if any. */
  static @Nullable String sessionId(@Nullable HttpClientResponse head) {
    String id = head == null ? null : head.getHeader(HttpLink.SESSION_ID);
    return id == null || id.isEmpty() ? null : id;
  }

  NegotiatedSession withId(String sessionId) {
    Map<String, String> changed = new HashMap<>(headers);
    changed.put(HttpLink.SESSION_ID, sessionId);
    return new NegotiatedSession(initialize, Map.copyOf(changed), offersTools);
  }
}
