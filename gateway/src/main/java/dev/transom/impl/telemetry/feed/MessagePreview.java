package dev.transom.impl.telemetry.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.SecretRedactor;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Shows a viewer the beginnings of messages, as text and without their secrets. */
record MessagePreview(SecretRedactor secrets) {
  private static final int SHOWN_BYTES = 8192;
  private static final int SHOWN_OF_A_REASON = 1000;

  /** Read beyond the cut, to find a secret that lies across it. */
  private static final int MARGIN = 1024;

  JsonSlice forms(JsonSlice jsonRpc, @Nullable JsonSlice parley) {
    return JsonSlice.object()
        .put("jsonrpc", of(jsonRpc))
        .put("parley", parley == null ? null : of(parley))
        .build();
  }

  String reason(String text) {
    String read = text.substring(0, Math.min(text.length(), SHOWN_OF_A_REASON + MARGIN));
    return secrets.redact(read, SHOWN_OF_A_REASON);
  }

  private JsonSlice of(JsonSlice message) {
    String shown = start(message, SHOWN_BYTES);
    boolean cut = message.size() > SHOWN_BYTES;
    String read = cut ? start(message, SHOWN_BYTES + MARGIN) : shown;
    return JsonSlice.object()
        .put("text", secrets.redact(read, shown.length()))
        .put("bytes", message.size())
        .put("cut", cut)
        .build();
  }

  /** Ends between two characters. */
  private static String start(JsonSlice message, int most) {
    ByteBuffer bytes = message.buffer();
    int size = Math.min(most, message.size());
    while (size < message.size() && (bytes.get(bytes.position() + size) & 0xC0) == 0x80) {
      size--;
    }
    return new String(bytes.array(), bytes.arrayOffset() + bytes.position(), size, UTF_8);
  }
}
