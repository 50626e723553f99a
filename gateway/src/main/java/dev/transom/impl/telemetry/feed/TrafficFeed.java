package dev.transom.impl.telemetry.feed;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.dialect.ParleyCodec;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallListener;
import dev.transom.impl.telemetry.CallOutcome;
import dev.transom.impl.telemetry.CallRecorder;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.telemetry.CallSummary;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.TraceContext;
import dev.transom.impl.upstream.ServerAuthorizer;
import dev.transom.impl.upstream.ServerRegistry;
import io.vertx.core.Context;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Sends a viewer the calls and the refusals that it may see, in batches. An event is made on its
 * call's event loop, and holds nothing of the messages but excerpts.
 */
final class TrafficFeed implements WatchFeed, CallListener {
  private final CallRecorder recorder;
  private final ServerRegistry servers;
  private final ServerAuthorizer authorizer;
  private final Subscriber outlet;
  private final ParleyCodec parley;
  private final Debouncer beat;
  private volatile ViewerState sight;

  /** What was gathered under some rights is never sent under others. */
  private record ViewerState(Caller viewer, EventBuffer tray) {
    ViewerState(Caller viewer) {
      this(viewer, new EventBuffer(System::nanoTime));
    }

    /** Of two tokens with one subject, the narrower must not read what the other is told. */
    boolean covers(Caller caller) {
      return viewer.isAdmin()
          || (caller.principal().equals(viewer.principal())
              && caller.permissions().equals(viewer.permissions()));
    }
  }

  /** Throws why the viewer may not watch. */
  TrafficFeed(
      Context context,
      CallRecorder recorder,
      ServerRegistry servers,
      ServerAuthorizer authorizer,
      Subscriber outlet,
      ParleyCodec parley) {
    Caller viewer = outlet.caller();
    if (!viewer.isFirstParty()) {
      throw new RpcException(
          RpcException.FORBIDDEN,
          "A page of another origin may not watch the traffic. Use the gateway's console.");
    }
    this.recorder = recorder;
    this.servers = servers;
    this.authorizer = authorizer;
    this.outlet = outlet;
    this.parley = parley;
    this.beat = new Debouncer(context, this::send);
    this.sight = new ViewerState(viewer);
    recorder.add(this);
  }

  @Override
  public String principal() {
    return sight.viewer.principal();
  }

  @Override
  public boolean sees(Caller caller) {
    return sight.covers(caller);
  }

  @Override
  public EndHandler onStart(CallSummary act, CallSource via, RpcMessage request) {
    CallStart opening = sight.tray.reserve() ? open(act, via, request, secretsOf(act)) : null;
    return (outcome, response, nanos) -> {
      ViewerState now = sight;
      if (!now.covers(act.caller())) {
        return;
      } else if (opening != null && now.tray.hasRoom()) {
        now.tray.add(call(opening, outcome, response, nanos));
      } else {
        now.tray.dropCall(nanos);
      }
      beat.trigger();
    };
  }

  /** No server has had a word in it, and its caller may have no right to the one that it names. */
  @Override
  public void onRefusal(
      CallSummary act, CallSource via, @Nullable RpcMessage message, RpcException reason) {
    ViewerState now = sight;
    if (!now.covers(act.caller())) {
      return;
    } else if (now.tray.reserve()) {
      now.tray.add(open(act, via, message, SecretRedactor.NONE).event("refusal", reason).build());
    } else {
      now.tray.dropRefusal();
    }
    beat.trigger();
  }

  /** A call to the catalog that names no tool may be answered by any of its servers. */
  private SecretRedactor secretsOf(CallSummary act) {
    Stream<ServerConfig> answering =
        act.server() == null
            ? authorizer.permitted(act.caller()).stream()
            : Stream.ofNullable(servers.find(act.server(), act.caller().principal()));
    return answering
        .map(servers::redactor)
        .reduce(SecretRedactor::plus)
        .orElse(SecretRedactor.NONE);
  }

  /**
   * What is known of a call when it begins.
   *
   * @param inParley whether Parley has a form for it
   */
  private record CallStart(
      CallSummary act,
      String route,
      MessagePreview excerpts,
      @Nullable String dialect,
      @Nullable String traceId,
      @Nullable JsonSlice request,
      boolean inParley) {

    JsonObjectBuilder event(String type, @Nullable RpcException failure) {
      return act.addTo(JsonSlice.object().put("type", type).put("time", System.currentTimeMillis()))
          .put("route", route)
          .put("dialect", dialect)
          .put("traceId", traceId)
          .put("code", failure == null ? null : JsonSlice.number(failure.code()))
          .put("reason", failure == null ? null : excerpts.reason(failure.getMessage()))
          .put("request", request);
    }
  }

  /** A refused response is a person's answer, and no call, so nothing of it is shown. */
  private CallStart open(
      CallSummary act, CallSource via, @Nullable RpcMessage message, SecretRedactor secrets) {
    MessagePreview excerpts = new MessagePreview(secrets.plus(via.inputs().values()));
    if (message == null || message.isResponse()) {
      return new CallStart(act, via.route().label(), excerpts, null, null, null, false);
    }
    JsonSlice sent = via.parleyEnvelope();
    JsonSlice envelope = sent != null ? sent : ParleyCodec.asSent(message);
    return new CallStart(
        act,
        via.route().label(),
        excerpts,
        sent != null ? "parley" : "jsonrpc",
        TraceContext.traceId(message),
        excerpts.forms(message.text(), envelope),
        envelope != null);
  }

  private JsonSlice call(
      CallStart opening, CallOutcome outcome, @Nullable RpcMessage response, long nanos) {
    JsonObjectBuilder event =
        opening
            .event("call", response == null ? null : response.failure())
            .put("outcome", outcome.label())
            .put("ms", outcome == CallOutcome.UNANSWERED ? null : CallRecorder.millis(nanos));
    if (response != null) {
      JsonSlice envelope = opening.inParley ? parley.asAnswered(response) : null;
      event.put("answer", opening.excerpts.forms(response.text(), envelope));
    }
    return event.build();
  }

  private void send() {
    if (refresh() && !outlet.writeQueueFull()) {
      List<JsonSlice> events = sight.tray.empty();
      if (!events.isEmpty()) {
        outlet.send(JsonSlice.array(events));
      }
    }
  }

  /** Returns false while the viewer has no rights. */
  private boolean refresh() {
    Caller viewer = outlet.viewer(authorizer);
    if (viewer != null && !viewer.permissions().equals(sight.viewer.permissions())) {
      sight = new ViewerState(viewer);
    }
    return viewer != null;
  }

  @Override
  public void revalidate() {
    refresh();
    beat.trigger();
  }

  @Override
  public void stop() {
    recorder.remove(this);
    beat.stop();
  }
}
