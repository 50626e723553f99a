package dev.transom.impl.transport.rpc;

import dev.transom.impl.transport.json.TopLevelExtractor;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Splits a JSON array into messages as it streams by, so that even one that is too large or broken
 * answers its calls. It keeps no more messages than fit the size limit together.
 */
final class BatchDecoder {
  private static final int MAX_PARTS = 4096;

  private enum State {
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
  private State state = State.BEFORE;
  private int depth;
  private long keptBytes;

  BatchDecoder(Limits limits) {
    this.limits = limits;
    this.element = new MessageDecoder(limits, false);
  }

  BatchDecoder append(byte[] bytes, int from, int to) {
    int start = from;
    for (int i = from; i < to && state != State.NO_ARRAY; i++) {
      if (!isInElement()) {
        state = outside(bytes[i]);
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
    return state == State.NO_ARRAY
            || parts.stream().allMatch(DecodeResult.NonProtocolText.class::isInstance)
        ? null
        : new DecodeResult.Batch(List.copyOf(parts));
  }

  long heldBytes() {
    return keptBytes + element.heldBytes();
  }

  private boolean isInElement() {
    return state == State.INSIDE || state == State.STRING || state == State.ESCAPE;
  }

  /** Handles a byte outside the array. Those of a byte order mark are negative, so skipped. */
  private State outside(byte b) {
    return b <= ' ' ? state : b == '[' && state == State.BEFORE ? State.INSIDE : State.NO_ARRAY;
  }

  private boolean endsElement(byte b) {
    if (state == State.ESCAPE) {
      state = State.STRING;
    } else if (state == State.STRING) {
      state = b == '"' ? State.INSIDE : b == '\\' ? State.ESCAPE : State.STRING;
    } else if (b == '"') {
      state = State.STRING;
    } else if (b == '{' || b == '[') {
      depth++;
    } else if ((b == '}' || b == ']') && --depth < 0) {
      state = State.AFTER;
    }
    return state == State.AFTER || (state == State.INSIDE && depth == 0 && b == ',');
  }

  private void endElement() {
    DecodeResult part = element.finish();
    if (part instanceof RpcMessage message && keptBytes + message.size() > limits.messageBytes()) {
      RpcException failure = limits.tooLarge(keptBytes + message.size());
      TopLevelExtractor topLevel = TopLevelExtractor.of(message.text());
      parts.add(MessageDecoder.classify(topLevel, failure, "(a part of a very long line)"));
    } else if (part != null) {
      keptBytes += part instanceof RpcMessage message ? message.size() : 0;
      parts.add(part);
    }
    if (parts.size() > MAX_PARTS) {
      state = State.NO_ARRAY;
    }
  }
}
