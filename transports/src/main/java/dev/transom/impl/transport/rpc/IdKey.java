package dev.transom.impl.transport.rpc;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.Objects;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * An id or a progress token, by its value. A peer that parses a message and writes the id again may
 * spell it in another way, or round it to a double, and still means the same call.
 */
public final class IdKey {
  /** From here on, a double cannot tell whole numbers apart. */
  private static final double MAX_EXACT = 0x1p53;

  private final double number;
  private final @Nullable Object other;

  private IdKey(double number, @Nullable Object other) {
    this.number = number;
    this.other = other;
  }

  public static IdKey of(JsonSlice id) {
    return id.isNumber()
        ? new IdKey(id.toDouble(), null)
        : new IdKey(0, requireNonNullElse(id.string(), id));
  }

  @Override
  public boolean equals(@Nullable Object object) {
    return object instanceof IdKey key && number == key.number && Objects.equals(other, key.other);
  }

  /**
   * Finds the call that a cancellation names. The exact spelling wins, and is required of a number
   * so large that its neighbours have the same key.
   */
  public static <T> @Nullable T find(Iterable<T> calls, Function<T, JsonSlice> idOf, JsonSlice id) {
    IdKey key = of(id);
    T equal = null;
    for (T call : calls) {
      if (idOf.apply(call).equals(id)) {
        return call;
      } else if (equal == null
          && Math.abs(key.number) < MAX_EXACT
          && of(idOf.apply(call)).equals(key)) {
        equal = call;
      }
    }
    return equal;
  }

  /** A double's own hash would put the ids 1, 2, 3 and so on in one bucket. */
  @Override
  public int hashCode() {
    if (other != null) {
      return other.hashCode();
    }
    long whole = (long) number;
    return (double) whole == number ? Long.hashCode(whole) : Double.hashCode(number);
  }
}
