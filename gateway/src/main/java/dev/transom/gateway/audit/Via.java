package dev.transom.gateway.audit;

import dev.transom.transports.json.JsonText;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The way by which a message came.
 *
 * @param envelope what the client sent, if that was Parley
 * @param inputs what a person typed for the server, which no watcher may read
 */
public record Via(String route, @Nullable JsonText envelope, Map<String, String> inputs) {
  public static final Via HTTP = new Via("http", null, Map.of());
  public static final Via BUS = bus(null, Map.of());

  public static Via bus(@Nullable JsonText envelope, Map<String, String> inputs) {
    return new Via("bus", envelope, inputs);
  }
}
