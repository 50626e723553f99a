package dev.transom.gateway.http;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import io.vertx.core.MultiMap;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** The headers of a request or a response, as they go from one node to another. */
final class Heads {
  /** These are about one connection, and not about the message. */
  private static final Set<String> OWN =
      Set.of("connection", "keep-alive", "transfer-encoding", "expect", "upgrade", "te", "host");

  private Heads() {}

  /** Returns names and values in turn. */
  static JsonText write(MultiMap headers) {
    List<JsonText> list = new ArrayList<>();
    for (Map.Entry<String, String> header : headers) {
      if (!OWN.contains(header.getKey().toLowerCase(Locale.ROOT))) {
        list.add(JsonText.quote(header.getKey()));
        list.add(JsonText.quote(header.getValue()));
      }
    }
    return JsonText.array(list);
  }

  static void read(Members head, MultiMap into) {
    List<JsonText> list = head.elements("headers");
    for (int i = 0; i < list.size(); i += 2) {
      into.add(list.get(i).string(), list.get(i + 1).string());
    }
  }
}
