package dev.transom.impl.bridge.schema;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Limits the time of one validation. The validator cannot be interrupted, but all its work is
 * reading the schema and the arguments. So those are made of collections that look at the clock.
 */
final class ValidationDeadline {
  private static final Duration TIMEOUT = Duration.ofSeconds(1);
  private static final int STEPS_PER_CHECK = 64;
  private static final JsonFactory JSON = new JsonFactory();

  private long deadline;
  private int steps;

  void restart() {
    deadline = System.nanoTime() + TIMEOUT.toNanos();
  }

  boolean isExpired() {
    return deadline - System.nanoTime() < 0;
  }

  void step() {
    if (++steps % STEPS_PER_CHECK == 0 && isExpired()) {
      throw new IllegalStateException("it took more than " + Limits.seconds(TIMEOUT));
    }
  }

  JsonObject object() {
    return new JsonObject(
        new LinkedHashMap<String, Object>() {
          @Override
          public @Nullable Object get(Object key) {
            step();
            return super.get(key);
          }

          @Override
          public boolean containsKey(Object key) {
            step();
            return super.containsKey(key);
          }
        });
  }

  JsonArray array() {
    return new JsonArray(
        new ArrayList<Object>() {
          @Override
          public Object get(int index) {
            step();
            return super.get(index);
          }
        });
  }

  CharSequence text(String text) {
    return new CharSequence() {
      @Override
      public char charAt(int index) {
        step();
        return text.charAt(index);
      }

      @Override
      public int length() {
        return text.length();
      }

      @Override
      public CharSequence subSequence(int start, int end) {
        return text.subSequence(start, end);
      }

      @Override
      public String toString() {
        return text;
      }
    };
  }

  @Nullable Object parse(JsonSlice json) throws IOException {
    ByteBuffer bytes = json.buffer();
    try (JsonParser parser =
        JSON.createParser(bytes.array(), bytes.arrayOffset() + bytes.position(), json.size())) {
      return value(parser, parser.nextToken());
    }
  }

  private @Nullable Object value(JsonParser parser, JsonToken token) throws IOException {
    step();
    return switch (token) {
      case START_OBJECT -> {
        JsonObject object = object();
        for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
          object.put(name, value(parser, parser.nextToken()));
        }
        yield object;
      }
      case START_ARRAY -> {
        JsonArray array = array();
        for (JsonToken next = parser.nextToken();
            next != JsonToken.END_ARRAY;
            next = parser.nextToken()) {
          array.add(value(parser, next));
        }
        yield array;
      }
      case VALUE_STRING -> parser.getText();
      case VALUE_NUMBER_INT, VALUE_NUMBER_FLOAT -> parser.getNumberValue();
      case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
      default -> null;
    };
  }
}
