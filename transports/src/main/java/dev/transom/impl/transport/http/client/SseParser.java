package dev.transom.impl.transport.http.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import java.io.ByteArrayOutputStream;
import java.time.Duration;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Reads server-sent events from pieces that may end anywhere, and keeps what resuming needs. */
final class SseParser {
  private static final int LONGEST_FIELD = 1024;
  private static final int LONGEST_URL = 8192;
  private static final byte[] LINE_BREAK = {'\n'};

  private enum Place {
    NAME,
    AFTER_COLON,
    VALUE
  }

  private final MessageDecoder data;
  private final Consumer<DecodeResult> consumer;
  private final @Nullable Consumer<String> onEndpoint;
  private final ByteArrayOutputStream url = new ByteArrayOutputStream();
  private final ByteArrayOutputStream text = new ByteArrayOutputStream();
  private Place place = Place.NAME;
  private String field = "";
  private String type = "";
  private @Nullable String id;
  private @Nullable String lastId;
  private @Nullable Duration retry;
  private boolean hasData;
  private boolean afterReturn;

  /** {@code onEndpoint} takes the data of an {@code endpoint} event, which is a URL. */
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

  void append(byte[] bytes) {
    int i = 0;
    while (i < bytes.length) {
      byte b = bytes[i];
      int next = i + 1;
      if (b == '\r' || b == '\n') {
        if (b == '\r' || !afterReturn) {
          endLine();
        }
      } else if (place == Place.NAME && b == ':') {
        startValue();
      } else if (place == Place.NAME) {
        keep(bytes, i, next);
      } else if (place == Place.AFTER_COLON && b == ' ') {
        place = Place.VALUE;
      } else {
        place = Place.VALUE;
        while (next < bytes.length && bytes[next] != '\n' && bytes[next] != '\r') {
          next++;
        }
        if (field.equals("data")) {
          appendData(bytes, i, next);
        } else {
          keep(bytes, i, next);
        }
      }
      afterReturn = b == '\r';
      i = next;
    }
  }

  private void appendData(byte[] bytes, int from, int to) {
    data.append(bytes, from, to);
    // An event may name its type after its data.
    if (onEndpoint != null) {
      url.write(bytes, from, Math.min(to - from, LONGEST_URL - url.size()));
    }
  }

  private void keep(byte[] bytes, int from, int to) {
    text.write(bytes, from, Math.min(to - from, LONGEST_FIELD - text.size()));
  }

  private String takeText() {
    String taken = text.toString(UTF_8);
    text.reset();
    return taken;
  }

  private void startValue() {
    String name = takeText();
    field = name.startsWith("\uFEFF") ? name.substring(1) : name;
    place = Place.AFTER_COLON;
    if (field.equals("data")) {
      if (hasData) {
        data.append(LINE_BREAK, 0, 1);
      }
      hasData = true;
    }
  }

  private void endLine() {
    if (place == Place.NAME && text.size() == 0) {
      endEvent();
      return;
    }
    if (place == Place.NAME) {
      startValue();
    }
    String value = takeText();
    if (field.equals("event")) {
      type = value;
    } else if (field.equals("id")) {
      // One that fills the field may have been cut short, and would resume at another event.
      id = value.length() < LONGEST_FIELD && value.matches("[ -~]+") ? value : null;
    } else if (field.equals("retry") && value.matches("[0-9]{1,9}")) {
      retry = Duration.ofMillis(Long.parseLong(value));
    }
    place = Place.NAME;
  }

  private void endEvent() {
    DecodeResult reading = data.finish();
    lastId = id;
    if (reading != null && (type.isEmpty() || type.equals("message"))) {
      consumer.accept(reading);
    } else if (reading != null && onEndpoint != null && type.equals("endpoint")) {
      onEndpoint.accept(url.toString(UTF_8).strip());
    }
    type = "";
    hasData = false;
    url.reset();
  }
}
