package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.bridge.dialect.DecodedBody;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.setup.GrantCodec;
import dev.transom.impl.setup.InputForm;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.flow.DeadlineTimer;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.phase.PhaseMessages;
import dev.transom.impl.transport.phase.PhaseStateMachine;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Runs one bus session's {@link PhaseStateMachine}: their clock, the form for the person, and the
 * grant.
 */
final class SetupPhaseHandler implements PhaseStateMachine.Host {
  private final BusConnection connection;
  private final ServerConfig server;
  private final String address;
  private final GrantCodec grants;
  private final PhaseStateMachine phases;
  private final DeadlineTimer timeout;
  private Map<String, String> inputs = Map.of();

  SetupPhaseHandler(
      BusConnection connection, ServerConfig server, String address, GrantCodec grants) {
    this.grants = grants;
    this.connection = connection;
    this.server = server;
    this.address = address;
    this.phases = new PhaseStateMachine(server.name(), this);
    this.timeout =
        new DeadlineTimer(
            connection.context.owner(), () -> connection.deliver(address, phases.timeOut()));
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
              throw RpcException.invalidRequest(
                  "The header \"phase\" must be \"setup\" or \"transport\".");
        });
  }

  void receive(DecodedBody.Phase message, String to, @Nullable String grant) {
    JsonSlice answer =
        phases.receive(message.type(), message.version(), message.sessionId(), grant);
    if (answer != null) {
      connection.deliver(to, answer);
    }
  }

  void admit() {
    phases.admit();
  }

  /**
   * Takes the filled-in form. Only a frame page is ever asked, so only its answer can be in order.
   */
  void consent(JsonSlice values) {
    String sessionId = phases.sessionAwaitingConsent();
    try {
      String grant = grants.encode(binding(sessionId), new InputForm(server).read(values));
      connection.send(BusFrame.extension("grant", address, JsonSlice.quote(grant)));
      connection.deliver(address, phases.consent());
    } catch (InputForm.InvalidInputException invalid) {
      showForm(invalid);
    }
  }

  void decline() {
    connection.deliver(address, phases.decline());
  }

  /** Asks for a new setup if the server refuses what the person typed. */
  void observe(RpcMessage response) {
    RpcException failure = inputs.isEmpty() ? null : response.failure();
    if (failure != null && failure.code() == RpcException.UNAUTHORIZED) {
      connection.deliver(
          address,
          PhaseMessages.setupRequired(
              PhaseMessages.Reason.AUTH_EXPIRED,
              "The server does not accept what was typed in its setup. Run the setup phase"
                  + " again."));
    }
  }

  void askAgain(RpcException reason) {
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
  public boolean askForConsent() {
    if (connection.caller().isFramePage()) {
      showForm(null);
    }
    return connection.caller().isFramePage();
  }

  private void showForm(InputForm.@Nullable InvalidInputException invalid) {
    connection.send(BusFrame.extension("form", address, new InputForm(server).form(invalid)));
  }

  @Override
  public @Nullable JsonSlice redeem(String sessionId, @Nullable String grant) {
    try {
      inputs =
          grants
              .decode(binding(sessionId), connection.caller().isFramePage() ? grant : null)
              .inputs();
      return null;
    } catch (GrantCodec.InvalidGrantException invalid) {
      return invalid.toMessage();
    }
  }

  private GrantCodec.Binding binding(String sessionId) {
    return new GrantCodec.Binding(
        server, connection.pageOrigin(), connection.caller().principal(), sessionId);
  }

  @Override
  public void onState(PhaseStateMachine.State state) {
    timeout.cancel();
    Duration allowed = state.timeout();
    if (allowed != null) {
      timeout.fireWithin(allowed);
    }
  }
}
