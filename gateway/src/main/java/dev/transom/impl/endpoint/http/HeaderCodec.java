package dev.transom.impl.endpoint.http;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import io.vertx.core.MultiMap;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** Writes and reads the headers of a forwarded request or response as JSON. */
final class HeaderCodec {
  /** These are about one connection, and not about the message. */
  private static final Set<String> HOP_BY_HOP =
      Set.of("connection", "keep-alive", "transfer-encoding", "expect", "upgrade", "te", "host");

  private HeaderCodec() {}

  /** Returns names and values in turn. */
  static JsonSlice write(MultiMap headers) {
    List<JsonSlice> list = new ArrayList<>();
    for (Map.Entry<String, String> header : headers) {
      if (!HOP_BY_HOP.contains(header.getKey().toLowerCase(Locale.ROOT))) {
        list.add(JsonSlice.quote(header.getKey()));
        list.add(JsonSlice.quote(header.getValue()));
      }
    }
    return JsonSlice.array(list);
  }

  static void read(ShallowObject head, MultiMap into) {
    List<JsonSlice> list = head.elements("headers");
    for (int i = 0; i < list.size(); i += 2) {
      into.add(list.get(i).string(), list.get(i + 1).string());
    }
  }
}
