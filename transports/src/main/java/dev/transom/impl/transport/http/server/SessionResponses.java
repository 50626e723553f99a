package dev.transom.impl.transport.http.server;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.flow.WriteQueueMonitor;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The open responses of one Streamable HTTP session. They have one {@link WriteQueueMonitor}, as a
 * socket has, and between them keep up to {@code queueBytes} of their latest events for {@code
 * Last-Event-ID}.
 */
public final class SessionResponses {
  private static final Duration TICK_INTERVAL = Duration.ofSeconds(1);
  private static final int TICKS_PER_KEEP_ALIVE = 20;
  private static final Duration RETENTION = Duration.ofMinutes(1);
  private static final Pattern EVENT_ID = Pattern.compile("([0-9]{1,18})-([0-9]{1,18})");

  final Context context;
  final Runnable onChange;

  private final Limits limits;
  private final WriteQueueMonitor writeQueue;
  private final DeadlineTimer tick;
  private final ResumableResponse listening = new ResumableResponse(this, 0, false, true);
  private final Map<Long, ResumableResponse> streams = new HashMap<>();

  /** The stream of each kept event, oldest first. */
  private final Queue<ResumableResponse> eventOwners = new ArrayDeque<>();

  /** The writers that still have unsent bytes. */
  private final Set<ResponseWriter> unfinishedWriters = new HashSet<>();

  private MemoryReservation kept;
  private long lastNumber;
  private long ticks;
  private boolean closed;
  boolean priming;

  /** Calls {@code onChange} when it drains or loses a connection. */
  public SessionResponses(Context context, Limits limits, Runnable onChange, Runnable onStall) {
    this.context = context;
    this.limits = limits;
    this.onChange = onChange;
    this.writeQueue =
        new WriteQueueMonitor(
            context,
            limits,
            onChange,
            () -> {
              if (closed) {
                abortWriters();
              } else {
                onStall.run();
              }
            });
    this.kept = MemoryReservation.forCache(context, limits, this::dropAll);
    this.tick = new DeadlineTimer(context.owner(), this::tick);
    streams.put(listening.number, listening);
  }

  /** Sets the status of a refusal, and for 429 says when to come back. */
  public static HttpServerResponse setStatus(
      HttpServerResponse response, int status, RpcException failure) {
    JsonSlice data = failure.data();
    String millis = String.valueOf(data == null ? null : data.member("retryAfterMs"));
    if (status == RpcException.TOO_MANY && millis.matches("[0-9]{1,12}")) {
      response.putHeader("Retry-After", Long.toString((Long.parseLong(millis) + 999) / 1000));
    }
    return response.setStatusCode(status);
  }

  static void startEvents(HttpServerResponse response) {
    response
        .setChunked(true)
        .putHeader("Content-Type", "text/event-stream; charset=utf-8")
        .putHeader("X-Accel-Buffering", "no");
  }

  /** Sets whether a stream may begin with an event that has only an id. */
  public void setPriming(boolean primes) {
    this.priming = primes;
  }

  public boolean isFull() {
    return writeQueue.isFull();
  }

  public boolean isShed() {
    return writeQueue.isShed();
  }

  /** Returns the GET stream, which keeps its events until a client first asks for them. */
  public ResumableResponse getStream() {
    return listening;
  }

  /** Opens the stream for the answer to a POST. */
  public ResumableResponse open(HttpServerRequest request, boolean takesJson, boolean takesEvents) {
    ResumableResponse stream = new ResumableResponse(this, ++lastNumber, takesJson, takesEvents);
    stream.connect(request);
    streams.put(stream.number, stream);
    tick.fireWithin(TICK_INTERVAL);
    return stream;
  }

  /** Takes a GET, which replaces any connection that its stream has. Throws if events are lost. */
  public void resume(HttpServerRequest request) {
    String lastEventId = request.getHeader("Last-Event-ID");
    Matcher id = EVENT_ID.matcher(requireNonNullElse(lastEventId, ""));
    ResumableResponse stream =
        lastEventId == null
            ? listening
            : id.matches() ? streams.get(Long.valueOf(id.group(1))) : null;
    if (stream == null) {
      throw eventsLost();
    }
    stream.resume(request, lastEventId == null ? -1 : Long.parseLong(id.group(2)));
    tick.fireWithin(TICK_INTERVAL);
  }

  static RpcException eventsLost() {
    return new RpcException(
        410, "The events after this Last-Event-ID are not kept any more. The call may have run.");
  }

  /**
   * Ends all streams. A reader that has stalled is cut off, as it would never see an end. What
   * others have yet to read still counts.
   */
  public void close(boolean stalled) {
    closed = true;
    List.copyOf(streams.values()).forEach(ResumableResponse::finish);
    tick.cancel();
    dropEvents();
    kept.close();
    if (unfinishedWriters.isEmpty()) {
      writeQueue.stop();
    } else if (stalled) {
      // A moment later, so that the errors for its other calls get out.
      context.owner().setTimer(1, id -> abortWriters());
    }
  }

  private void abortWriters() {
    writeQueue.stop();
    unfinishedWriters.forEach(ResponseWriter::abort);
  }

  private void onCaughtUp(ResponseWriter writer) {
    unfinishedWriters.remove(writer);
    if (closed && unfinishedWriters.isEmpty()) {
      writeQueue.stop();
    }
  }

  ResponseWriter newWriter(HttpServerRequest request) {
    ResponseWriter writer = new ResponseWriter(context, request, writeQueue);
    writer.onCaughtUp(() -> onCaughtUp(writer));
    return writer;
  }

  /** Tracks a writer that is about to be used until it has sent everything, and returns it. */
  ResponseWriter track(ResponseWriter writer) {
    unfinishedWriters.add(writer);
    return writer;
  }

  void keep(ResumableResponse stream, int bytes) {
    eventOwners.add(stream);
    kept.add(WriteQueueMonitor.cost(bytes));
    while (kept.bytes() > limits.queueBytes() && eventOwners.size() > 1) {
      dropOldest();
    }
  }

  /** Drops the kept events when memory runs out. They only serve resuming, so the session lives. */
  private void dropAll() {
    dropEvents();
    kept = MemoryReservation.forCache(context, limits, this::dropAll);
  }

  private void dropEvents() {
    while (!eventOwners.isEmpty()) {
      dropOldest();
    }
  }

  private void dropOldest() {
    ResumableResponse oldest = eventOwners.remove();
    kept.add(-WriteQueueMonitor.cost(oldest.kept.remove().length()));
    if (oldest.finished && oldest.kept.isEmpty()) {
      streams.remove(oldest.number);
    }
  }

  void finished(ResumableResponse stream) {
    if (!stream.streaming) {
      streams.remove(stream.number);
    }
  }

  private void tick() {
    long now = System.nanoTime();
    ticks++;
    for (ResumableResponse stream : List.copyOf(streams.values())) {
      if (stream.finished) {
        if (now - stream.since > RETENTION.toNanos()) {
          streams.remove(stream.number);
        }
      } else if (!stream.streaming && now - stream.since >= TICK_INTERVAL.toNanos() / 2) {
        stream.startStreaming();
      } else if (stream.streaming && ticks % TICKS_PER_KEEP_ALIVE == 0) {
        stream.keepAlive();
      }
    }
    while (!eventOwners.isEmpty() && !streams.containsKey(eventOwners.element().number)) {
      dropOldest();
    }
    if (streams.size() > 1 || listening.isConnected()) {
      tick.fireWithin(TICK_INTERVAL);
    }
  }
}
