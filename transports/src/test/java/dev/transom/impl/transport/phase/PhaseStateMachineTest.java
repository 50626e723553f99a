package dev.transom.impl.transport.phase;

import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.phase.PhaseStateMachine.State;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs the state machine through arbitrary events, and checks what a client could observe. */
class PhaseStateMachineTest {
  enum Event {
    ANNOUNCE_SETUP,
    ANNOUNCE_TRANSPORT,
    SETUP_REPLY,
    SETUP_REPLY_OF_OTHER_VERSION,
    TRANSPORT_REPLY_WITH_GRANT,
    TRANSPORT_REPLY_WITHOUT_GRANT,
    TRANSPORT_REPLY_OF_OTHER_VERSION,
    TRANSPORT_REPLY_WITHOUT_SESSION,
    INNER_MESSAGE,
    CONSENT,
    DECLINE,
    TIMEOUT,
    TRAFFIC
  }

  /** One event and its outcome: a message's type and status, "refused", "asked" or "passed". */
  record Step(State before, Event event, String outcome, State after) {}

  @Provide
  Arbitrary<List<Event>> events() {
    return Arbitraries.of(Event.class).list().ofMaxSize(25);
  }

  @Property(seed = "1", tries = 5000)
  void trafficPassesExactlyAfterAcceptanceOrBeforeAnyHandshake(
      @ForAll("events") List<Event> events, @ForAll boolean needsSetup, @ForAll boolean framePage) {
    boolean open = false;
    boolean untouched = true;
    for (Step step : run(events, needsSetup, framePage)) {
      if (step.event == Event.TRAFFIC) {
        open |= untouched && !needsSetup;
        assertThat(step.outcome).isEqualTo(open || untouched ? "passed" : "refused");
        assertThat(step.after == State.OPEN).isEqualTo(open);
      } else if (step.outcome.equals("MCP_TRANSPORT_ACCEPTED")) {
        assertThat(open).isFalse();
        assertThat(step.event)
            .isIn(
                Event.TRANSPORT_REPLY_WITH_GRANT,
                needsSetup ? null : Event.TRANSPORT_REPLY_WITHOUT_GRANT);
        open = true;
      }
      untouched &= step.outcome.equals("refused") || step.event == Event.TRAFFIC;
    }
  }

  @Property(seed = "2", tries = 5000)
  void aSetupWithInputsSucceedsOnlyByConsentOnTheFramePage(
      @ForAll("events") List<Event> events, @ForAll boolean framePage) {
    String previous = "";
    for (Step step : run(events, true, framePage)) {
      assertThat(step.outcome.equals("MCP_SETUP_COMPLETE success"))
          .isEqualTo(step.event == Event.CONSENT && previous.equals("asked"));
      assertThat(framePage || !step.outcome.equals("asked")).isTrue();
      previous = step.outcome.equals("refused") ? previous : step.outcome;
    }
  }

  @Property(seed = "3", tries = 2000)
  void whatIsRefusedChangesNothing(
      @ForAll("events") List<Event> events, @ForAll boolean needsSetup, @ForAll boolean framePage) {
    List<Step> effective =
        run(events, needsSetup, framePage).stream()
            .filter(step -> !step.outcome.equals("refused"))
            .toList();
    assertThat(run(effective.stream().map(Step::event).toList(), needsSetup, framePage))
        .isEqualTo(effective);
  }

  @Property(seed = "4", tries = 5000)
  void everyWaitIsTimedAndAFailureNeedsANewAnnouncement(
      @ForAll("events") List<Event> events, @ForAll boolean needsSetup) {
    for (Step step : run(events, needsSetup, true)) {
      boolean refused = step.outcome.equals("refused");
      if (!refused) {
        assertThat(step.after.timeout() != null)
            .isEqualTo(step.outcome.endsWith("HANDSHAKE") || step.outcome.equals("asked"));
        assertThat(step.after == State.FAILED)
            .isEqualTo(
                step.outcome.endsWith(" error") || step.outcome.equals("MCP_SETUP_REQUIRED"));
        assertThat(step.after == State.FAILED || !step.event.name().endsWith("OTHER_VERSION"))
            .isTrue();
      }
      if (step.event == Event.TIMEOUT) {
        assertThat(refused).isEqualTo(step.before.timeout() == null);
      }
      if (step.before == State.FAILED) {
        assertThat(refused).isEqualTo(!step.event.name().startsWith("ANNOUNCE"));
      }
    }
  }

  @Test
  void setupThenTransportOpensTheSession() {
    List<Event> events =
        List.of(
            Event.ANNOUNCE_SETUP,
            Event.SETUP_REPLY,
            Event.CONSENT,
            Event.ANNOUNCE_TRANSPORT,
            Event.TRANSPORT_REPLY_WITH_GRANT,
            Event.TRAFFIC);
    assertThat(run(events, true, true))
        .map(Step::outcome)
        .containsExactly(
            "MCP_SETUP_HANDSHAKE",
            "asked",
            "MCP_SETUP_COMPLETE success",
            "MCP_TRANSPORT_HANDSHAKE",
            "MCP_TRANSPORT_ACCEPTED",
            "passed");
  }

  @ParameterizedTest
  @CsvSource({
    "1.0,true",
    "1,true",
    "1.0.0,true",
    "1.0.0+b1,true",
    "1.10,false",
    "1.0.1,false",
    "10,false",
    "1.0.0-rc,false",
    ",false"
  })
  void versionsAreComparedAsVersions(String version, boolean ours) {
    assertThat(PhaseMessages.isSupportedVersion(version)).isEqualTo(ours);
  }

  private static List<Step> run(List<Event> events, boolean needsSetup, boolean framePage) {
    AtomicBoolean hasGrant = new AtomicBoolean();
    PhaseStateMachine phases =
        new PhaseStateMachine("server", new Host(needsSetup, framePage, hasGrant));
    List<Step> steps = new ArrayList<>();
    for (Event event : events) {
      hasGrant.set(event != Event.TRANSPORT_REPLY_WITHOUT_GRANT);
      State before = phases.state();
      String outcome;
      try {
        JsonSlice sent = apply(phases, event);
        outcome =
            sent == null
                ? (event == Event.TRAFFIC ? "passed" : "asked")
                : (sent.stringMember("type")
                        + " "
                        + requireNonNullElse(sent.stringMember("status"), ""))
                    .strip();
      } catch (RpcException refusal) {
        outcome = "refused";
      }
      steps.add(new Step(before, event, outcome, phases.state()));
    }
    return steps;
  }

  private static JsonSlice apply(PhaseStateMachine phases, Event event) {
    return switch (event) {
      case ANNOUNCE_SETUP -> phases.announceSetup();
      case ANNOUNCE_TRANSPORT -> phases.announceTransport();
      case SETUP_REPLY -> phases.receive(PhaseMessages.SETUP_REPLY, "1.0", "s");
      case SETUP_REPLY_OF_OTHER_VERSION -> phases.receive(PhaseMessages.SETUP_REPLY, "2.0", "s");
      case TRANSPORT_REPLY_WITH_GRANT, TRANSPORT_REPLY_WITHOUT_GRANT ->
          phases.receive(PhaseMessages.TRANSPORT_REPLY, "1.0", "s");
      case TRANSPORT_REPLY_OF_OTHER_VERSION ->
          phases.receive(PhaseMessages.TRANSPORT_REPLY, "0.9", "s");
      case TRANSPORT_REPLY_WITHOUT_SESSION ->
          phases.receive(PhaseMessages.TRANSPORT_REPLY, "1.0", null);
      case INNER_MESSAGE -> phases.receive("MCP_TRANSPORT_ACCEPTED", "1.0", "s");
      case CONSENT -> phases.consent();
      case DECLINE -> phases.decline();
      case TIMEOUT -> phases.timeOut();
      case TRAFFIC -> {
        phases.admit();
        yield null;
      }
    };
  }

  private record Host(boolean needsSetup, boolean askForConsent, AtomicBoolean hasGrant)
      implements PhaseStateMachine.Host {
    @Override
    public boolean isSetUp() {
      return false;
    }

    @Override
    public JsonSlice redeem() {
      return hasGrant.get()
          ? null
          : PhaseMessages.setupRequired(PhaseMessages.Reason.OTHER, "none");
    }

    @Override
    public void onState(State state) {}
  }
}
