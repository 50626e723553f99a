package dev.transom.transports.http;

import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Reading;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.NullMarked;
import org.jspecify.annotations.Nullable;

/**
 * All that an {@link EventStream} finds. It is in this package because that class is not public.
 */
@NullMarked
public record Events(
    List<Reading> readings,
    List<String> endpoints,
    @Nullable String lastId,
    @Nullable Duration retry) {

  public static Events read(List<byte[]> pieces, Limits limits) {
    List<Reading> readings = new ArrayList<>();
    List<String> endpoints = new ArrayList<>();
    EventStream stream = new EventStream(limits, readings::add, endpoints::add);
    pieces.forEach(stream::append);
    return new Events(readings, endpoints, stream.lastId(), stream.retry());
  }
}
