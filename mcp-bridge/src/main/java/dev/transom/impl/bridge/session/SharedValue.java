package dev.transom.impl.bridge.session;

import io.vertx.core.Vertx;
import io.vertx.core.shareddata.Shareable;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Holds a value that many sessions may keep alike, such as a server's list. Equal values are one
 * object in the whole gateway. A holder only ever gets what it had already, so sharing shows nobody
 * anything. For any thread.
 *
 * <p>A value's bytes are counted once, against whoever has held it longest. When that one lets go,
 * they pass to the next. A value holds its parts in the same way.
 */
public final class SharedValue<T extends SharedValue.Sized> {
  private final Table table;
  private final LongConsumer counter;
  private @Nullable Entry entry;
  private volatile @Nullable T value;
  private boolean closed;

  /** A value with {@code equals} and {@code hashCode}, which nobody changes. */
  public interface Sized {
    /** Returns the heap that it takes, without its parts. */
    long bytes();

    default Collection<? extends Sized> parts() {
      return List.of();
    }
  }

  /** The values of one gateway. It is also the lock. */
  private static final class Table implements Shareable {
    final Map<Sized, Entry> entries = new HashMap<>();
  }

  /** {@code counter} is given the bytes that this begins, or ceases, to pay for. On any thread. */
  public SharedValue(Vertx vertx, LongConsumer counter) {
    this(
        vertx
            .sharedData()
            .<String, Table>getLocalMap(SharedValue.class.getName())
            .computeIfAbsent("", key -> new Table()),
        counter);
  }

  private SharedValue(Table table, LongConsumer counter) {
    this.table = table;
    this.counter = counter;
  }

  public @Nullable T get() {
    return value;
  }

  /** Holds a value in place of the last, unless this is closed. Returns the shared equal of it. */
  @SuppressWarnings("unchecked") // What equals a T is a T.
  public T set(T next) {
    synchronized (table) {
      if (closed) {
        return next;
      }
      Entry before = entry;
      Entry found = table.entries.get(next);
      entry = found != null ? found : new Entry(table, next);
      value = (T) entry.value;
      if (entry != before) {
        entry.add(this);
        if (before != null) {
          before.remove(this);
        }
      }
      return value;
    }
  }

  /** Lets go of the value for good. */
  public void close() {
    synchronized (table) {
      closed = true;
      value = null;
      if (entry != null) {
        entry.remove(this);
        entry = null;
      }
    }
  }

  /** One value, and its holders in the order in which they came. */
  private static final class Entry {
    private static final int BYTES_PER_HOLDER = 128;

    final Sized value;
    private final Table table;
    private final Set<SharedValue<?>> holders = new LinkedHashSet<>(2);
    private final List<SharedValue<Sized>> parts = new ArrayList<>(0);

    /** Its own bytes, and those of the parts that it pays for. */
    private long bytes;

    Entry(Table table, Sized value) {
      this.table = table;
      this.value = value;
      this.bytes = value.bytes() + (long) BYTES_PER_HOLDER * (1 + value.parts().size());
      table.entries.put(value, this);
      LongConsumer counter = this::count;
      for (Sized part : value.parts()) {
        SharedValue<Sized> holder = new SharedValue<>(table, counter);
        parts.add(holder);
        holder.set(part);
      }
    }

    private void count(long change) {
      bytes += change;
      charge(change);
    }

    private void charge(long change) {
      if (!holders.isEmpty()) {
        holders.iterator().next().counter.accept(change);
      }
    }

    void add(SharedValue<?> holder) {
      holders.add(holder);
      if (holders.size() == 1) {
        charge(bytes);
      }
    }

    void remove(SharedValue<?> holder) {
      long paid = holders.iterator().next() == holder ? bytes : 0;
      charge(-paid);
      holders.remove(holder);
      charge(paid);
      if (holders.isEmpty()) {
        table.entries.remove(value);
        parts.forEach(SharedValue::close);
      }
    }
  }
}
