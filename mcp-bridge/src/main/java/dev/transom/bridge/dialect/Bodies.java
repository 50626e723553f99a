package dev.transom.bridge.dialect;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Scan;
import dev.transom.transports.phase.PhaseMessages;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;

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

  public Inbound read(JsonText body) {
    Reading bare = Message.read(body, limits);
    if (bare instanceof Message) {
      return relay(Dialect.JSON_RPC, bare);
    }
    Scan marks = MARKS.scan(body);
    String type = requireNonNullElse(marks.string("type"), "");
    if (marks.has("jsonrpc") || !(marks.has("_parley") || type.startsWith("MCP_"))) {
      return relay(Dialect.JSON_RPC, bare);
    } else if (marks.has("_parley")) {
      return parley.read(body);
    } else if (type.equals(PhaseMessages.MESSAGE)) {
      return relay(
          Dialect.PHASES,
          Message.read(requireNonNullElse(marks.get("payload"), JsonText.NULL), limits));
    }
    return new Inbound.Phase(type, marks.string("protocolVersion"), marks.string("sessionId"));
  }

  private static Inbound relay(Dialect dialect, Reading reading) {
    if (!(reading instanceof Message message)) {
      return new Inbound.Refused(dialect, (Reading.Unfit) reading);
    }
    JsonText id = message.isRequest() ? message.id().copy() : null;
    JsonText params = message.params();
    // The official SDKs drop such a request without an answer.
    if (params != null && !params.isObject()) {
      Failure failure =
          new Failure(
              Failure.INVALID_REQUEST, "In MCP, \"params\" must be an object, or be left out.");
      return new Inbound.Refused(dialect, new Reading.Unfit(failure, id, false));
    }
    return new Inbound.Relay(dialect, message, id);
  }
}
