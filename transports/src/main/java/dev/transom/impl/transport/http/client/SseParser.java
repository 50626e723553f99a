package dev.transom.impl.transport.http.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.fastpath.ByteSearch;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Parses server-sent events from chunks of any size, and keeps the last id and retry delay. */
final class SseParser {
  private static final int MAX_FIELD_LENGTH = 1024;
  private static final int MAX_URL_LENGTH = 8192;
  private static final byte[] LINE_BREAK = {'\n'};

  private enum State {
    NAME,
    AFTER_COLON,
    VALUE
  }

  private final MessageDecoder data;
  private final Consumer<DecodeResult> consumer;
  private final @Nullable Consumer<String> onEndpoint;
  private final ByteArrayOutputStream url = new ByteArrayOutputStream();
  private final ByteArrayOutputStream text = new ByteArrayOutputStream();
  private State state = State.NAME;
  private String field = "";
  private String type = "";
  private @Nullable String id;
  private @Nullable String lastId;
  private @Nullable Duration retry;
  private boolean hasData;
  private boolean afterCarriageReturn;

  /** Passes messages to {@code consumer}, and an {@code endpoint} event's URL to the other. */
  SseParser(Limits limits, Consumer<DecodeResult> consumer, @Nullable Consumer<String> onEndpoint) {
    this.onEndpoint = onEndpoint;
    this.data = new MessageDecoder(limits);
    this.consumer = consumer;
  }

  /** Returns the id of the last whole event that had one. */
  @Nullable String lastId() {
    return lastId;
  }

  /** Returns how long the server asked us to wait before we connect again. */
  @Nullable Duration retry() {
    return retry;
  }

  long heldBytes() {
    return data.heldBytes();
  }

  void append(byte[] bytes, int size) {
    int i = 0;
    while (i < size) {
      byte b = bytes[i];
      int next = i + 1;
      if (b == '\r' || b == '\n') {
        if (b == '\r' || !afterCarriageReturn) {
          endLine();
        }
      } else if (state == State.NAME && b == ':') {
        startValue();
      } else if (state == State.NAME) {
        appendText(bytes, i, next);
      } else if (state == State.AFTER_COLON && b == ' ') {
        state = State.VALUE;
      } else {
        state = State.VALUE;
        next = ByteSearch.lineBreak(bytes, next, size);
        if (field.equals("data")) {
          appendData(bytes, i, next);
        } else {
          appendText(bytes, i, next);
        }
      }
      afterCarriageReturn = b == '\r';
      i = next;
    }
  }

  private void appendData(byte[] bytes, int from, int to) {
    data.append(bytes, from, to);
    // An event may name its type after its data.
    if (onEndpoint != null) {
      url.write(bytes, from, Math.min(to - from, MAX_URL_LENGTH - url.size()));
    }
  }

  private void appendText(byte[] bytes, int from, int to) {
    text.write(bytes, from, Math.min(to - from, MAX_FIELD_LENGTH - text.size()));
  }

  private String takeText() {
    String taken = text.toString(UTF_8);
    text.reset();
    return taken;
  }

  private void startValue() {
    String name = takeText();
    field = name.startsWith("\uFEFF") ? name.substring(1) : name;
    state = State.AFTER_COLON;
    if (field.equals("data")) {
      if (hasData) {
        data.append(LINE_BREAK, 0, 1);
      }
      hasData = true;
    }
  }

  private void endLine() {
    if (state == State.NAME && text.size() == 0) {
      endEvent();
      return;
    }
    if (state == State.NAME) {
      startValue();
    }
    String value = takeText();
    if (field.equals("event")) {
      type = value;
    } else if (field.equals("id")) {
      // One that fills the field may have been cut short, and would resume at another event.
      id = value.length() < MAX_FIELD_LENGTH && value.matches("[ -~]+") ? value : null;
    } else if (field.equals("retry") && value.matches("[0-9]{1,9}")) {
      retry = Duration.ofMillis(Long.parseLong(value));
    }
    state = State.NAME;
  }

  private void endEvent() {
    DecodeResult decoded = data.finish();
    lastId = id;
    if (decoded != null && (type.isEmpty() || type.equals("message"))) {
      consumer.accept(decoded);
    } else if (decoded != null && onEndpoint != null && type.equals("endpoint")) {
      onEndpoint.accept(url.toString(UTF_8).strip());
    }
    type = "";
    hasData = false;
    url.reset();
  }
}
