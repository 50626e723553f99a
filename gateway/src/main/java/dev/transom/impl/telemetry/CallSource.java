package dev.transom.impl.telemetry;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The way by which a message came.
 *
 * @param envelope what the client sent, if that was Parley
 * @param inputs what a person typed for the server, which no watcher may read
 */
public record CallSource(String route, @Nullable JsonSlice envelope, Map<String, String> inputs) {
  public static final CallSource HTTP = new CallSource("http", null, Map.of());
  public static final CallSource BUS = bus(null, Map.of());

  public static CallSource bus(@Nullable JsonSlice envelope, Map<String, String> inputs) {
    return new CallSource("bus", envelope, inputs);
  }
}
