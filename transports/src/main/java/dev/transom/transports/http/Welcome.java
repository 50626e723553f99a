package dev.transom.transports.http;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Message;
import io.vertx.core.http.HttpClientResponse;
import java.util.HashMap;
import java.util.Map;

/**
 * What an accepted {@code initialize} has settled.
 *
 * @param headers what every later request of the session carries
 */
record Welcome(Message greeting, Map<String, String> headers, boolean offersTools) {

  static Welcome of(Message greeting, HttpClientResponse head, Message answer) {
    JsonText result = requireNonNull(answer.result());
    Map<String, String> headers = new HashMap<>();
    headers.computeIfAbsent(HttpLink.SESSION_ID, head::getHeader);
    String revision = result.stringMember("protocolVersion");
    if (revision != null && revision.matches("[!-~]+")) {
      headers.put("MCP-Protocol-Version", revision);
    }
    JsonText capabilities = requireNonNullElse(result.member("capabilities"), JsonText.NULL);
    return new Welcome(greeting, Map.copyOf(headers), capabilities.member("tools") != null);
  }
}
