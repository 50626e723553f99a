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

  /** The beginning of a message, which still has its secrets. */
  private record Excerpt(String text, int shownLength, int bytes) {
    static Excerpt of(JsonSlice message) {
      String shown = start(message, SHOWN_BYTES);
      String read = message.size() > SHOWN_BYTES ? start(message, SHOWN_BYTES + MARGIN) : shown;
      return new Excerpt(read, shown.length(), message.size());
    }
  }

  /** What is kept of a message in its two forms, until all its secrets are known. */
  static final class Forms {
    private final Excerpt jsonRpc;
    private final @Nullable Excerpt parley;

    Forms(JsonSlice jsonRpc, @Nullable JsonSlice parley) {
      this.jsonRpc = Excerpt.of(jsonRpc);
      this.parley = parley == null ? null : Excerpt.of(parley);
    }
  }

  JsonSlice of(Forms forms) {
    return JsonSlice.object()
        .put("jsonrpc", of(forms.jsonRpc))
        .put("parley", forms.parley == null ? null : of(forms.parley))
        .build();
  }

  String reason(String text) {
    String read = text.substring(0, Math.min(text.length(), SHOWN_REASON_LENGTH + MARGIN));
    return redactor.redact(read, SHOWN_REASON_LENGTH);
  }

  private JsonSlice of(Excerpt excerpt) {
    return JsonSlice.object()
        .put("text", redactor.redact(excerpt.text, excerpt.shownLength))
        .put("bytes", excerpt.bytes)
        .put("cut", excerpt.bytes > SHOWN_BYTES)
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
