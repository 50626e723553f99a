package dev.transom.gateway.watch;

import dev.transom.bridge.dialect.Parley;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.audit.Act;
import dev.transom.gateway.audit.Observer;
import dev.transom.gateway.audit.Outcome;
import dev.transom.gateway.audit.Traffic;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Secrets;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.TraceContext;
import io.vertx.core.Context;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Sends a viewer the calls and the refusals that it may see, in batches. An event is made on its
 * call's event loop, and holds nothing of the messages but excerpts.
 */
public final class TrafficFeed implements Feed, Observer {
  private final Services services;
  private final Outlet outlet;
  private final Parley parley;
  private final Beat beat;
  private volatile Sight sight;

  /** What was gathered under some rights is never sent under others. */
  private record Sight(Caller viewer, Tray tray) {
    Sight(Caller viewer) {
      this(viewer, new Tray(System::nanoTime));
    }

    /** Of two tokens with one subject, the narrower must not read what the other is told. */
    boolean covers(Caller caller) {
      return viewer.isAdmin()
          || (caller.principal().equals(viewer.principal())
              && caller.rights().equals(viewer.rights()));
    }
  }

  /** Throws why the viewer may not watch. */
  public TrafficFeed(
      Context context, Services services, Outlet outlet, Caller viewer, Parley parley) {
    if (!viewer.isFirstParty()) {
      throw new Failure(
          Failure.FORBIDDEN,
          "A page of another origin may not watch the traffic. Use the gateway's console.");
    }
    this.services = services;
    this.outlet = outlet;
    this.parley = parley;
    this.beat = new Beat(context, this::send);
    this.sight = new Sight(viewer);
    services.traffic.add(this);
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
  public Ending began(Act act, Via via, Message request) {
    Opening opening = sight.tray.reserve() ? open(act, via, request, secretsOf(act)) : null;
    return (outcome, response, nanos) -> {
      Sight now = sight;
      if (!now.covers(act.caller())) {
        return;
      } else if (opening != null && now.tray.hasRoom()) {
        now.tray.add(call(opening, outcome, response, nanos));
      } else {
        now.tray.dropCall(nanos);
      }
      beat.ask();
    };
  }

  /** No server has had a word in it, and its caller may have no right to the one that it names. */
  @Override
  public void refused(Act act, Via via, @Nullable Message message, Failure reason) {
    Sight now = sight;
    if (!now.covers(act.caller())) {
      return;
    } else if (now.tray.reserve()) {
      now.tray.add(open(act, via, message, Secrets.NONE).event("refusal", reason).build());
    } else {
      now.tray.dropRefusal();
    }
    beat.ask();
  }

  /** A call to the catalog that names no tool may be answered by any of its servers. */
  private Secrets secretsOf(Act act) {
    Stream<ServerConfig> answering =
        act.server() == null
            ? services.servers.all(act.caller()).stream()
            : Stream.ofNullable(services.servers.find(act.server(), act.caller().principal()));
    return answering.map(services.servers::secrets).reduce(Secrets::plus).orElse(Secrets.NONE);
  }

  /**
   * What is known of a call when it begins.
   *
   * @param inParley whether Parley has a form for it
   */
  private record Opening(
      Act act,
      String route,
      Excerpts excerpts,
      @Nullable String dialect,
      @Nullable String traceId,
      @Nullable JsonText request,
      boolean inParley) {

    ObjectText event(String type, @Nullable Failure failure) {
      return act.addTo(JsonText.object().put("type", type).put("time", System.currentTimeMillis()))
          .put("route", route)
          .put("dialect", dialect)
          .put("traceId", traceId)
          .put("code", failure == null ? null : JsonText.number(failure.code()))
          .put("reason", failure == null ? null : excerpts.reason(failure.getMessage()))
          .put("request", request);
    }
  }

  /** A refused response is a person's answer, and no call, so nothing of it is shown. */
  private Opening open(Act act, Via via, @Nullable Message message, Secrets secrets) {
    Excerpts excerpts = new Excerpts(secrets.plus(via.inputs().values()));
    if (message == null || message.isResponse()) {
      return new Opening(act, via.route(), excerpts, null, null, null, false);
    }
    JsonText sent = via.envelope();
    JsonText envelope = sent != null ? sent : Parley.asSent(message);
    return new Opening(
        act,
        via.route(),
        excerpts,
        sent != null ? "parley" : "jsonrpc",
        TraceContext.traceId(message),
        excerpts.forms(message.text(), envelope),
        envelope != null);
  }

  private JsonText call(Opening opening, Outcome outcome, @Nullable Message response, long nanos) {
    ObjectText event =
        opening
            .event("call", response == null ? null : response.failure())
            .put("outcome", outcome.word())
            .put("ms", outcome == Outcome.UNANSWERED ? null : Traffic.millis(nanos));
    if (response != null) {
      JsonText envelope = opening.inParley ? parley.asAnswered(response) : null;
      event.put("answer", opening.excerpts.forms(response.text(), envelope));
    }
    return event.build();
  }

  private void send() {
    if (refresh() && !outlet.isFull()) {
      List<JsonText> events = sight.tray.empty();
      if (!events.isEmpty()) {
        outlet.send(JsonText.array(events));
      }
    }
  }

  /** Returns false while the viewer has no rights. */
  private boolean refresh() {
    Caller viewer = outlet.viewer();
    if (viewer != null && !viewer.rights().equals(sight.viewer.rights())) {
      sight = new Sight(viewer);
    }
    return viewer != null;
  }

  @Override
  public void review() {
    refresh();
    beat.ask();
  }

  @Override
  public void stop() {
    services.traffic.remove(this);
    beat.stop();
  }
}
