package dev.transom.impl.transport.phase;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.phase.PhaseMessages.Reason;
import dev.transom.impl.transport.phase.PhaseMessages.SetupError;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The inner side of the two phases, for one client of one server. It has no clock and no socket.
 *
 * <pre>
 * NEW ─announceSetup─► SETUP_ANNOUNCED ─reply─► AWAITING_CONSENT ─consent─► SET_UP
 *  │                                                                          │
 *  ├─announceTransport─► TRANSPORT_ANNOUNCED ─reply, with a grant─► OPEN ◄────┘
 *  └─a first call, if the server needs no setup─────────────────────▲
 * </pre>
 *
 * <p>A reply may also come unannounced. A timeout, a refusal or a version that is not ours leads to
 * FAILED, which only a new announcement leaves. An event out of order throws a {@link
 * RpcException}, and changes nothing.
 */
public final class PhaseStateMachine {
  private static final Duration HANDSHAKE_TIMEOUT = Duration.ofSeconds(30);
  private static final Duration CONSENT_TIMEOUT = Duration.ofMinutes(10);
  private static final int MAX_SESSION_ID_LENGTH = 256;
  private static final String WRONG_VERSION =
      "The gateway speaks version "
          + PhaseMessages.VERSION
          + " of the phases. Reply with that \"protocolVersion\".";
  private static final String WRONG_SESSION_ID =
      "The reply needs a \"sessionId\" of 1 to " + MAX_SESSION_ID_LENGTH + " characters.";

  /** A state, with its timeout and its description for a client that is out of order. */
  public enum State {
    NEW("no handshake has been made", null),
    SETUP_ANNOUNCED("the gateway waits for " + PhaseMessages.SETUP_REPLY, HANDSHAKE_TIMEOUT),
    AWAITING_CONSENT("the person has not finished the setup", CONSENT_TIMEOUT),
    SET_UP("the transport handshake must follow the setup", null),
    TRANSPORT_ANNOUNCED(
        "the gateway waits for " + PhaseMessages.TRANSPORT_REPLY, HANDSHAKE_TIMEOUT),
    OPEN("the transport phase has already begun", null),
    FAILED("the handshake has failed, and must be started again", null);

    private final String description;
    private final @Nullable Duration timeout;

    State(String description, @Nullable Duration timeout) {
      this.description = description;
      this.timeout = timeout;
    }

    /** Returns how long the state may last before it times out, or null for no limit. */
    public @Nullable Duration timeout() {
      return timeout;
    }
  }

  /** What the phases need from the gateway. */
  public interface Host {
    /** Tells whether the server needs what only a person can give: inputs, or a sign-in. */
    boolean needsSetup();

    /** Tells whether the client cannot show the form, and does not need it. */
    boolean isSetUp();

    /** Shows the form, and returns false if this client is not the gateway's own frame page. */
    boolean askForConsent();

    /** Takes up the client's credential. Returns null, or an {@code MCP_SETUP_REQUIRED}. */
    @Nullable JsonSlice redeem();

    void onState(State state);
  }

  private final String serverName;
  private final Host host;
  private State state = State.NEW;

  public PhaseStateMachine(String serverName, Host host) {
    this.serverName = serverName;
    this.host = host;
  }

  public State state() {
    return state;
  }

  public JsonSlice announceSetup() {
    require("A setup", State.NEW, State.SET_UP, State.FAILED);
    return enter(State.SETUP_ANNOUNCED, PhaseMessages.setupHandshake(host.needsSetup()));
  }

  public JsonSlice announceTransport() {
    require("A transport handshake", State.NEW, State.SET_UP, State.FAILED);
    return enter(State.TRANSPORT_ANNOUNCED, PhaseMessages.transportHandshake());
  }

  /** Tells whether a phase message of the outer side would be in order. */
  public boolean expects(String type) {
    return switch (type) {
      case PhaseMessages.SETUP_REPLY -> state == State.NEW || state == State.SETUP_ANNOUNCED;
      case PhaseMessages.TRANSPORT_REPLY ->
          state == State.NEW || state == State.SET_UP || state == State.TRANSPORT_ANNOUNCED;
      default -> false;
    };
  }

  /** Takes a phase message of the outer side. Returns the answer, unless a person must give it. */
  public @Nullable JsonSlice receive(String type, @Nullable String version, @Nullable String id) {
    return switch (type) {
      case PhaseMessages.SETUP_REPLY -> setupReply(version, id);
      case PhaseMessages.TRANSPORT_REPLY -> transportReply(version, id);
      default ->
          throw RpcException.invalidRequest(
              "The gateway is the inner side of the phases. It takes only %s, %s and %s."
                  .formatted(
                      PhaseMessages.SETUP_REPLY,
                      PhaseMessages.TRANSPORT_REPLY,
                      PhaseMessages.MESSAGE));
    };
  }

  private @Nullable JsonSlice setupReply(@Nullable String version, @Nullable String id) {
    requireExpected(PhaseMessages.SETUP_REPLY);
    if (!PhaseMessages.isSupportedVersion(version)) {
      return failSetup(SetupError.VERSION_MISMATCH, WRONG_VERSION);
    } else if (id == null || !isSessionId(id)) {
      return failSetup(SetupError.CONFIG_ERROR, WRONG_SESSION_ID);
    } else if (!host.needsSetup() || host.isSetUp()) {
      return enter(State.SET_UP, PhaseMessages.setupSucceeded(serverName));
    } else if (!host.askForConsent()) {
      return failSetup(
          SetupError.INSUFFICIENT_PERMISSIONS,
          "Only the gateway's own page may ask for this server's inputs or sign-in. Open its /frame"
              + " URL with #setup.");
    }
    enter(State.AWAITING_CONSENT);
    return null;
  }

  /** Throws unless the person is being asked. */
  public void requireAwaitingConsent() {
    require("Consent", State.AWAITING_CONSENT);
  }

  public JsonSlice consent() {
    requireAwaitingConsent();
    return enter(State.SET_UP, PhaseMessages.setupSucceeded(serverName));
  }

  public JsonSlice decline() {
    require("Declining", State.AWAITING_CONSENT);
    return failSetup(SetupError.USER_CANCELLED, "The person cancelled the setup.");
  }

  private JsonSlice transportReply(@Nullable String version, @Nullable String id) {
    requireExpected(PhaseMessages.TRANSPORT_REPLY);
    if (!PhaseMessages.isSupportedVersion(version)) {
      return failTransport(WRONG_VERSION);
    } else if (id == null || !isSessionId(id)) {
      return failTransport(WRONG_SESSION_ID);
    }
    JsonSlice refusal = host.needsSetup() ? host.redeem() : null;
    return refusal == null
        ? enter(State.OPEN, PhaseMessages.transportAccepted(id))
        : enter(State.FAILED, refusal);
  }

  /**
   * Lets an MCP message pass, or throws. With no setup needed, it stands for the handshake.
   * Otherwise it passes with no grant, since its sender may have a stored credential, and the
   * phases can still follow.
   */
  public void admit() {
    if (state == State.OPEN || (state == State.NEW && host.needsSetup())) {
      return;
    }
    require("An MCP message", State.NEW);
    enter(State.OPEN);
  }

  /** Fails a state whose {@link State#timeout} has passed, and returns the client's message. */
  public JsonSlice timeOut() {
    require("A timeout", State.SETUP_ANNOUNCED, State.AWAITING_CONSENT, State.TRANSPORT_ANNOUNCED);
    String waited = Limits.seconds(requireNonNull(state.timeout));
    String message = "After " + waited + ", " + state.description + ". Start again.";
    return state == State.TRANSPORT_ANNOUNCED
        ? failTransport(message)
        : failSetup(SetupError.TIMEOUT, message);
  }

  /** Fails a setup that the gateway cannot run. */
  public JsonSlice abortSetup(String message) {
    require("A setup's failure", State.NEW, State.SETUP_ANNOUNCED, State.AWAITING_CONSENT);
    return failSetup(SetupError.CONFIG_ERROR, message);
  }

  /** Answers a reply to the transport handshake that the gateway cannot check. */
  public JsonSlice abortTransport(String message) {
    requireExpected(PhaseMessages.TRANSPORT_REPLY);
    return failTransport(message);
  }

  private static boolean isSessionId(String id) {
    return !id.isEmpty() && id.length() <= MAX_SESSION_ID_LENGTH;
  }

  private JsonSlice failSetup(SetupError code, String message) {
    return enter(State.FAILED, PhaseMessages.setupFailed(serverName, code, message));
  }

  /** Fails with {@code MCP_SETUP_REQUIRED}, the only failure message of the transport phase. */
  private JsonSlice failTransport(String message) {
    return enter(State.FAILED, PhaseMessages.setupRequired(Reason.OTHER, message));
  }

  private JsonSlice enter(State next, JsonSlice message) {
    enter(next);
    return message;
  }

  private void enter(State next) {
    state = next;
    host.onState(next);
  }

  private void require(String event, State... allowed) {
    if (!List.of(allowed).contains(state)) {
      throw outOfOrder(event);
    }
  }

  private void requireExpected(String type) {
    if (!expects(type)) {
      throw outOfOrder(type);
    }
  }

  private RpcException outOfOrder(String event) {
    return RpcException.invalidRequest(event + " is out of order: " + state.description + ".");
  }
}
