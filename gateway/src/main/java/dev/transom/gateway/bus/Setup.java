package dev.transom.gateway.bus;

import dev.transom.bridge.dialect.Inbound;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.setup.Answers;
import dev.transom.gateway.setup.Grants;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.Alarm;
import dev.transom.transports.phase.PhaseMessages;
import dev.transom.transports.phase.Phases;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Runs a channel's {@link Phases}: their clock, the form for the person, and the grant. */
final class Setup implements Phases.Host {
  private final Connection connection;
  private final ServerConfig server;
  private final String address;
  private final Phases phases;
  private final Alarm timeout;
  private Map<String, String> inputs = Map.of();

  Setup(Connection connection, ServerConfig server, String address) {
    this.connection = connection;
    this.server = server;
    this.address = address;
    this.phases = new Phases(server.name(), this);
    this.timeout =
        new Alarm(connection.context.owner(), () -> connection.deliver(address, phases.timeOut()));
  }

  Map<String, String> inputs() {
    return inputs;
  }

  void announce(String phase) {
    connection.deliver(
        address,
        switch (phase) {
          case "setup" -> phases.announceSetup();
          case "transport" -> phases.announceTransport();
          default ->
              throw new Failure(
                  Failure.INVALID_REQUEST,
                  "The header \"phase\" must be \"setup\" or \"transport\".");
        });
  }

  void receive(Inbound.Phase message, String to, @Nullable String grant) {
    JsonText answer = phases.receive(message.type(), message.version(), message.sessionId(), grant);
    if (answer != null) {
      connection.deliver(to, answer);
    }
  }

  void admit() {
    phases.admit();
  }

  /** Only a frame page is ever asked, so only its answer can be in order. */
  void consent(JsonText values) {
    String sessionId = phases.sessionAwaitingConsent();
    try {
      String grant =
          connection.services.grants.seal(binding(sessionId), new Answers(server).read(values));
      connection.send(BusFrame.addition("grant", address, JsonText.quote(grant)));
      connection.deliver(address, phases.consent());
    } catch (Answers.Objection objection) {
      showForm(objection);
    }
  }

  void decline() {
    connection.deliver(address, phases.decline());
  }

  /** A server that refuses what a person typed needs it typed again. */
  void observe(Message response) {
    Failure failure = inputs.isEmpty() ? null : response.failure();
    if (failure != null && failure.code() == Failure.UNAUTHORIZED) {
      connection.deliver(
          address,
          PhaseMessages.setupRequired(
              PhaseMessages.Reason.AUTH_EXPIRED,
              "The server does not accept what was typed in its setup. Run the setup phase"
                  + " again."));
    }
  }

  void askAgain(Failure reason) {
    connection.deliver(
        address,
        PhaseMessages.setupRequired(PhaseMessages.Reason.CONFIG_CHANGED, reason.getMessage()));
  }

  void stop() {
    timeout.cancel();
  }

  @Override
  public boolean needsSetup() {
    return !server.inputs().isEmpty();
  }

  @Override
  public Failure missingInput() {
    return server.missingInput();
  }

  @Override
  public boolean askForConsent() {
    if (connection.caller().isFramePage()) {
      showForm(null);
    }
    return connection.caller().isFramePage();
  }

  private void showForm(Answers.@Nullable Objection objection) {
    connection.send(BusFrame.addition("form", address, new Answers(server).form(objection)));
  }

  @Override
  public @Nullable JsonText redeem(String sessionId, @Nullable String grant) {
    try {
      inputs =
          connection.services.grants.open(
              binding(sessionId), connection.caller().isFramePage() ? grant : null);
      return null;
    } catch (Grants.Invalid invalid) {
      return invalid.toMessage();
    }
  }

  private Grants.Binding binding(String sessionId) {
    return new Grants.Binding(
        server, connection.pageOrigin(), connection.caller().principal(), sessionId);
  }

  @Override
  public void onState(Phases.State state) {
    timeout.cancel();
    Duration allowed = state.timeout();
    if (allowed != null) {
      timeout.ringWithin(allowed);
    }
  }
}
