package dev.transom.transports.rpc;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;

/**
 * An id or a progress token, by its value. A peer that parses a message and writes the id again may
 * spell it in another way, or round it to a double, and still means the same call.
 */
public record IdKey(Object value) {
  public static IdKey of(JsonText id) {
    // Adding zero turns -0.0 into 0.0.
    return new IdKey(
        id.isNumber()
            ? Double.parseDouble(id.toString()) + 0.0
            : requireNonNullElse(id.string(), id));
  }
}
