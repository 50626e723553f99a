package dev.transom.impl.bridge.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.sun.management.ThreadMXBean;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Limits the CPU time and the allocation of one validation. Both are counted for the thread, so a
 * busy machine uses up neither. The validator cannot be interrupted, but all its work is reading
 * the schema and the arguments. So those are made of collections that check the budget.
 */
final class ValidationBudget {
  private static final int STEPS_PER_CHECK = 8;
  private static final JsonFactory JSON = new JsonFactory();
  private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();

  /** What one validation may use. It cannot hold more memory than it has allocated. */
  record Limit(Duration cpuTime, long allocatedBytes) {}

  /** Ends a validation that has reached its limit. */
  static final class ExceededException extends RuntimeException {
    ExceededException(String message) {
      super(message, null, false, false);
    }
  }

  private Limit limit = new Limit(Duration.ZERO, 0);
  private long cpuDeadline;
  private long allocationDeadline;
  private int steps;
  private @Nullable ExceededException exceeded;

  /** The earliest moment at which the CPU time can be used up. Reading it takes a system call. */
  private long nextCpuCheck;

  /** Begins a validation on the current thread. */
  void restart(Limit limit) {
    this.limit = limit;
    exceeded = null;
    cpuDeadline = cpuTime() + limit.cpuTime().toNanos();
    nextCpuCheck = System.nanoTime() + limit.cpuTime().toNanos();
    allocationDeadline = THREADS.getCurrentThreadAllocatedBytes() + limit.allocatedBytes();
  }

  /** Falls back on the clock in a JVM that does not measure its threads. */
  private static long cpuTime() {
    return THREADS.isCurrentThreadCpuTimeSupported() && THREADS.isThreadCpuTimeEnabled()
        ? THREADS.getCurrentThreadCpuTime()
        : System.nanoTime();
  }

  private void step() {
    if (++steps % STEPS_PER_CHECK != 0) {
      return;
    }
    if (THREADS.getCurrentThreadAllocatedBytes() > allocationDeadline) {
      throw exceed("it allocated more than " + (limit.allocatedBytes() >> 20) + " MiB");
    }
    if (nextCpuCheck - System.nanoTime() < 0) {
      long left = cpuDeadline - cpuTime();
      if (left < 0) {
        throw exceed("it took more than " + Limits.seconds(limit.cpuTime()) + " of CPU time");
      }
      nextCpuCheck = System.nanoTime() + left;
    }
  }

  private ExceededException exceed(String why) {
    exceeded = new ExceededException(why);
    return exceeded;
  }

  /** Throws again what has ended this validation, as the validator may have wrapped it. */
  void throwIfExceeded() {
    if (exceeded != null) {
      throw exceeded;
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
    ByteBuffer bytes = json.buffer().slice();
    try (JsonParser parser = JSON.createParser(bytes.array(), bytes.arrayOffset(), json.size())) {
      return value(bytes, parser, parser.nextToken());
    }
  }

  private @Nullable Object value(ByteBuffer bytes, JsonParser parser, JsonToken token)
      throws IOException {
    step();
    return switch (token) {
      case START_OBJECT -> {
        JsonObject object = object();
        for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
          object.put(name, value(bytes, parser, parser.nextToken()));
        }
        yield object;
      }
      case START_ARRAY -> {
        JsonArray array = array();
        for (JsonToken next = parser.nextToken();
            next != JsonToken.END_ARRAY;
            next = parser.nextToken()) {
          array.add(value(bytes, parser, next));
        }
        yield array;
      }
      case VALUE_STRING -> string(bytes, parser);
      case VALUE_NUMBER_INT, VALUE_NUMBER_FLOAT -> parser.getNumberValue();
      case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
      default -> null;
    };
  }

  /** Reads a string with no escapes straight from its bytes. Jackson would copy it three times. */
  private static String string(ByteBuffer bytes, JsonParser parser) throws IOException {
    int start = (int) parser.currentTokenLocation().getByteOffset() + 1;
    for (int end = start; bytes.get(end) != '\\'; end++) {
      if (bytes.get(end) == '"') {
        return new String(bytes.array(), bytes.arrayOffset() + start, end - start, UTF_8);
      }
    }
    return parser.getText();
  }
}
