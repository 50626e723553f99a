package dev.transom.bridge.dialect;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.revision.Envelope;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Scan;
import dev.transom.transports.phase.PhaseMessages;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Tells the dialects apart, and reads each. */
public final class Bodies {
  private static final Fields MARKS =
      Fields.of("jsonrpc", "_parley", "type", "payload", "protocolVersion", "sessionId");

  private final Limits limits;
  private final Parley parley;

  /** Takes the gateway's origin, which Parley envelopes name as their sender's. */
  public Bodies(Limits limits, String origin) {
    this.limits = limits;
    this.parley = new Parley(limits, origin);
  }

  public Parley parley() {
    return parley;
  }

  public Inbound read(BusFrame frame) {
    JsonText body = frame.body();
    Reading bare = checked(frame.message(limits));
    if (bare instanceof Message) {
      return relay(Dialect.JSON_RPC, bare);
    }
    List<Reading> batch = readBatch(body, limits);
    if (batch != null) {
      return new Inbound.Batch(batch, ((Reading.Unfit) bare).failure());
    }
    Scan marks = MARKS.scan(body);
    String type = requireNonNullElse(marks.string("type"), "");
    if (marks.has("jsonrpc") || !(marks.has("_parley") || type.startsWith("MCP_"))) {
      return relay(Dialect.JSON_RPC, bare);
    } else if (marks.has("_parley")) {
      return parley.read(body);
    } else if (type.equals(PhaseMessages.MESSAGE)) {
      return relay(
          Dialect.PHASES, readRpc(requireNonNullElse(marks.get("payload"), JsonText.NULL), limits));
    }
    return new Inbound.Phase(type, marks.string("protocolVersion"), marks.string("sessionId"));
  }

  /** Reads a client's bare JSON-RPC. The result is a message or {@link Reading.Unfit}. */
  public static Reading readRpc(JsonText text, Limits limits) {
    return checked(Message.read(text, limits));
  }

  private static Reading checked(Reading reading) {
    if (!(reading instanceof Message message)) {
      return reading;
    }
    Failure failure = mistake(message);
    return failure == null
        ? message
        : new Reading.Unfit(
            failure, message.id().isNull() ? null : message.id().copy(), message.isResponse());
  }

  /**
   * The official SDKs drop a request with other params without an answer, and a server that takes
   * them by position would find a tool's name where the gateway saw none.
   */
  private static @Nullable Failure mistake(Message message) {
    return requireNonNullElse(message.params(), JsonText.EMPTY_OBJECT).isObject()
        ? Envelope.ambiguity(message)
        : new Failure(
            Failure.INVALID_REQUEST, "In MCP, \"params\" must be an object, or be left out.");
  }

  /** Returns the elements of a batch, or null if this is none that can be taken. */
  public static @Nullable List<Reading> readBatch(JsonText text, Limits limits) {
    List<JsonText> elements = text.size() > limits.messageBytes() ? null : text.elements();
    return elements == null || elements.isEmpty() || elements.size() > limits.inFlight()
        ? null
        : elements.stream().map(element -> readRpc(element, limits)).toList();
  }

  private static Inbound relay(Dialect dialect, Reading reading) {
    return reading instanceof Message message
        ? new Inbound.Relay(dialect, message, message.isRequest() ? message.id().copy() : null)
        : new Inbound.Refused(dialect, (Reading.Unfit) reading);
  }
}
