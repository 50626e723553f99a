package dev.transom.gateway.watch;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.gateway.servers.Secrets;
import dev.transom.transports.json.JsonText;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Shows a viewer the beginnings of messages, as text and without their secrets. */
record Excerpts(Secrets secrets) {
  private static final int SHOWN_BYTES = 8192;
  private static final int SHOWN_OF_A_REASON = 1000;

  /** Read beyond the cut, to find a secret that lies across it. */
  private static final int MARGIN = 1024;

  JsonText forms(JsonText jsonRpc, @Nullable JsonText parley) {
    return JsonText.object()
        .put("jsonrpc", of(jsonRpc))
        .put("parley", parley == null ? null : of(parley))
        .build();
  }

  String reason(String text) {
    String read = text.substring(0, Math.min(text.length(), SHOWN_OF_A_REASON + MARGIN));
    return secrets.hide(read, SHOWN_OF_A_REASON);
  }

  private JsonText of(JsonText message) {
    String shown = start(message, SHOWN_BYTES);
    boolean cut = message.size() > SHOWN_BYTES;
    String read = cut ? start(message, SHOWN_BYTES + MARGIN) : shown;
    return JsonText.object()
        .put("text", secrets.hide(read, shown.length()))
        .put("bytes", message.size())
        .put("cut", cut)
        .build();
  }

  /** Ends between two characters. */
  private static String start(JsonText message, int most) {
    ByteBuffer bytes = message.buffer();
    int size = Math.min(most, message.size());
    while (size < message.size() && (bytes.get(bytes.position() + size) & 0xC0) == 0x80) {
      size--;
    }
    return new String(bytes.array(), bytes.arrayOffset() + bytes.position(), size, UTF_8);
  }
}
