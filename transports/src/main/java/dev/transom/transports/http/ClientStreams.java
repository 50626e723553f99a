package dev.transom.transports.http;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Account;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.link.Backlog;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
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
 * The open responses of one Streamable HTTP session. They have one {@link Backlog}, as a socket
 * has, and between them keep up to {@code queueBytes} of their latest events for {@code
 * Last-Event-ID}.
 */
public final class ClientStreams {
  private static final Duration TICK = Duration.ofSeconds(1);
  private static final int TICKS_TO_KEEP_ALIVE = 20;
  private static final Duration KEPT_AFTER_END = Duration.ofMinutes(1);
  private static final Pattern EVENT_ID = Pattern.compile("([0-9]{1,18})-([0-9]{1,18})");

  final Context context;

  private final Limits limits;
  private final Runnable onChange;
  private final Backlog backlog;
  private final Alarm tick;
  private final ClientStream listening = new ClientStream(this, 0, false, true);
  private final Map<Long, ClientStream> streams = new HashMap<>();

  /** The stream of each kept event, oldest first. */
  private final Queue<ClientStream> keepers = new ArrayDeque<>();

  /** The responses whose readers have not taken all. */
  private final Set<Outlet> behind = new HashSet<>();

  private Account kept;
  private long numbers;
  private long ticks;
  private boolean primes;

  /** Calls {@code onChange} when it drains or loses a connection. */
  public ClientStreams(Context context, Limits limits, Runnable onChange, Runnable onStall) {
    this.context = context;
    this.limits = limits;
    this.onChange = onChange;
    this.backlog = new Backlog(context, limits, onChange, onStall);
    this.kept = new Account(context, limits, this::dropAll);
    this.tick = new Alarm(context.owner(), this::tick);
    streams.put(listening.number(), listening);
  }

  /** Sets the status of a refusal, and for 429 says when to come back. */
  public static HttpServerResponse setStatus(
      HttpServerResponse response, int status, Failure failure) {
    JsonText data = failure.data();
    String millis = String.valueOf(data == null ? null : data.member("retryAfterMs"));
    if (status == Failure.TOO_MANY && millis.matches("[0-9]{1,12}")) {
      response.putHeader("Retry-After", Long.toString((Long.parseLong(millis) + 999) / 1000));
    }
    return response.setStatusCode(status);
  }

  static void startEvents(HttpServerResponse response) {
    response
        .setChunked(true)
        .putHeader("Content-Type", "text/event-stream")
        .putHeader("X-Accel-Buffering", "no");
  }

  /** Says whether a stream may begin with an event that has only an id. */
  public void setPriming(boolean primes) {
    this.primes = primes;
  }

  public boolean isFull() {
    return backlog.isFull();
  }

  public boolean isShed() {
    return backlog.isShed();
  }

  /** Returns the GET stream, which keeps its events until a client first asks for them. */
  public ClientStream listening() {
    return listening;
  }

  /** Opens the stream for the answer to a POST. */
  public ClientStream open(HttpServerRequest request, boolean takesJson, boolean takesEvents) {
    ClientStream stream = new ClientStream(this, ++numbers, takesJson, takesEvents);
    stream.connect(request);
    streams.put(stream.number(), stream);
    tick.ringWithin(TICK);
    return stream;
  }

  /** Takes a GET, which replaces any connection that its stream has. Throws if events are lost. */
  public void resume(HttpServerRequest request) {
    String lastEventId = request.getHeader("Last-Event-ID");
    Matcher id = EVENT_ID.matcher(requireNonNullElse(lastEventId, ""));
    ClientStream stream =
        lastEventId == null
            ? listening
            : id.matches() ? streams.get(Long.valueOf(id.group(1))) : null;
    if (stream == null) {
      throw gone();
    }
    stream.resume(request, lastEventId == null ? -1 : Long.parseLong(id.group(2)));
    tick.ringWithin(TICK);
  }

  static Failure gone() {
    return new Failure(
        410, "The events after this Last-Event-ID are not kept any more. The call may have run.");
  }

  /** Ends all streams. A reader that has stalled is cut off, as it would never see an end. */
  public void close(boolean stalled) {
    backlog.stop();
    List.copyOf(streams.values()).forEach(ClientStream::finish);
    tick.cancel();
    kept.close();
    if (!behind.isEmpty()) {
      long grace = stalled ? 1 : limits.stall().toMillis();
      context.owner().setTimer(grace, id -> behind.forEach(Outlet::cutOff));
    }
  }

  boolean primes() {
    return primes;
  }

  void onChange() {
    onChange.run();
  }

  Outlet outlet(HttpServerRequest request) {
    Outlet outlet = new Outlet(context, request, backlog);
    outlet.onCaughtUp(() -> behind.remove(outlet));
    return outlet;
  }

  /** Returns an outlet that is about to be written to. */
  Outlet writing(Outlet outlet) {
    behind.add(outlet);
    return outlet;
  }

  void keep(ClientStream stream, int bytes) {
    keepers.add(stream);
    kept.add((long) bytes + Backlog.OVERHEAD);
    while (kept.bytes() > limits.queueBytes() && keepers.size() > 1) {
      dropOldest();
    }
  }

  /**
   * Kept events only serve a client that comes back, so without room for them the session lives on.
   */
  private void dropAll() {
    while (!keepers.isEmpty()) {
      dropOldest();
    }
    kept = new Account(context, limits, this::dropAll);
  }

  private void dropOldest() {
    ClientStream oldest = keepers.remove();
    kept.add(-((long) oldest.dropOldest() + Backlog.OVERHEAD));
    if (oldest.isFinished() && !oldest.keepsEvents()) {
      streams.remove(oldest.number());
    }
  }

  void finished(ClientStream stream) {
    if (!stream.isStreaming()) {
      streams.remove(stream.number());
    }
  }

  private void tick() {
    long now = System.nanoTime();
    ticks++;
    for (ClientStream stream : List.copyOf(streams.values())) {
      if (stream.isFinished()) {
        if (now - stream.since > KEPT_AFTER_END.toNanos()) {
          streams.remove(stream.number());
        }
      } else if (!stream.isStreaming() && now - stream.since >= TICK.toNanos() / 2) {
        stream.startStreaming();
      } else if (stream.isStreaming() && ticks % TICKS_TO_KEEP_ALIVE == 0) {
        stream.keepAlive();
      }
    }
    while (!keepers.isEmpty() && !streams.containsKey(keepers.element().number())) {
      dropOldest();
    }
    if (streams.size() > 1 || listening.isConnected()) {
      tick.ringWithin(TICK);
    }
  }
}
