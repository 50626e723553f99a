package dev.transom.impl.transport.rpc;

import dev.transom.impl.transport.json.TopLevelExtractor;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Cuts an array at its commas as it streams by, so that even one that is too large or broken
 * answers its calls. It keeps no more messages than fit the size limit together.
 */
final class BatchDecoder {
  private static final int MOST_PARTS = 4096;

  private enum Place {
    BEFORE,
    INSIDE,
    STRING,
    ESCAPE,
    AFTER,
    NO_ARRAY
  }

  private final Limits limits;
  private final MessageDecoder element;
  private final List<DecodeResult> parts = new ArrayList<>();
  private Place place = Place.BEFORE;
  private int depth;
  private long kept;

  BatchDecoder(Limits limits) {
    this.limits = limits;
    this.element = new MessageDecoder(limits, false);
  }

  BatchDecoder append(byte[] bytes, int from, int to) {
    int start = from;
    for (int i = from; i < to && place != Place.NO_ARRAY; i++) {
      if (!isInElement()) {
        place = outside(bytes[i]);
        start = i + 1;
      } else if (endsElement(bytes[i])) {
        element.append(bytes, start, i);
        endElement();
        start = i + 1;
      }
    }
    if (isInElement()) {
      element.append(bytes, start, to);
    }
    return this;
  }

  DecodeResult.@Nullable Batch finish() {
    endElement();
    return place == Place.NO_ARRAY
            || parts.stream().allMatch(DecodeResult.NonProtocolText.class::isInstance)
        ? null
        : new DecodeResult.Batch(List.copyOf(parts));
  }

  private boolean isInElement() {
    return place == Place.INSIDE || place == Place.STRING || place == Place.ESCAPE;
  }

  /** The bytes of a byte order mark are negative, and pass as white space does. */
  private Place outside(byte b) {
    return b <= ' ' ? place : b == '[' && place == Place.BEFORE ? Place.INSIDE : Place.NO_ARRAY;
  }

  private boolean endsElement(byte b) {
    if (place == Place.ESCAPE) {
      place = Place.STRING;
    } else if (place == Place.STRING) {
      place = b == '"' ? Place.INSIDE : b == '\\' ? Place.ESCAPE : Place.STRING;
    } else if (b == '"') {
      place = Place.STRING;
    } else if (b == '{' || b == '[') {
      depth++;
    } else if ((b == '}' || b == ']') && --depth < 0) {
      place = Place.AFTER;
    }
    return place == Place.AFTER || (place == Place.INSIDE && depth == 0 && b == ',');
  }

  private void endElement() {
    DecodeResult part = element.finish();
    if (part instanceof RpcMessage message && kept + message.size() > limits.messageBytes()) {
      RpcException failure = limits.tooLarge(kept + message.size());
      TopLevelExtractor outline = TopLevelExtractor.of(message.text());
      parts.add(MessageDecoder.judge(outline, failure, "(a part of a very long line)"));
    } else if (part != null) {
      kept += part instanceof RpcMessage message ? message.size() : 0;
      parts.add(part);
    }
    if (parts.size() > MOST_PARTS) {
      place = Place.NO_ARRAY;
    }
  }
}
