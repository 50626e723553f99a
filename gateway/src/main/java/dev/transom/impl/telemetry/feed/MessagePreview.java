package dev.transom.impl.telemetry.feed;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.SecretRedactor;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** Shows a viewer the beginnings of messages, as text and without their secrets. */
record MessagePreview(SecretRedactor redactor) {
  private static final int SHOWN_BYTES = 8192;
  private static final int SHOWN_REASON_LENGTH = 1000;

  /** Read beyond the cut, to find a secret that lies across it. */
  private static final int MARGIN = 1024;

  JsonSlice forms(JsonSlice jsonRpc, @Nullable JsonSlice parley) {
    return JsonSlice.object()
        .put("jsonrpc", of(jsonRpc))
        .put("parley", parley == null ? null : of(parley))
        .build();
  }

  String reason(String text) {
    String read = text.substring(0, Math.min(text.length(), SHOWN_REASON_LENGTH + MARGIN));
    return redactor.redact(read, SHOWN_REASON_LENGTH);
  }

  private JsonSlice of(JsonSlice message) {
    String shown = start(message, SHOWN_BYTES);
    boolean cut = message.size() > SHOWN_BYTES;
    String read = cut ? start(message, SHOWN_BYTES + MARGIN) : shown;
    return JsonSlice.object()
        .put("text", redactor.redact(read, shown.length()))
        .put("bytes", message.size())
        .put("cut", cut)
        .build();
  }

  /** Returns the start of a message, cut between two characters. */
  private static String start(JsonSlice message, int maxBytes) {
    ByteBuffer bytes = message.buffer();
    int size = Math.min(maxBytes, message.size());
    while (size < message.size() && (bytes.get(bytes.position() + size) & 0xC0) == 0x80) {
      size--;
    }
    return new String(bytes.array(), bytes.arrayOffset() + bytes.position(), size, UTF_8);
  }
}
