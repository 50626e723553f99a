package dev.transom.impl.bridge.dialect;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.phase.PhaseMessages;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Tells the dialects apart, and reads each. */
public final class DialectDecoder {
  private static final FieldSelector MARKS =
      FieldSelector.of("jsonrpc", "_parley", "type", "payload", "protocolVersion", "sessionId");

  private final Limits limits;
  private final ParleyCodec parley;

  /** Takes the gateway's origin, which Parley envelopes name as their sender's. */
  public DialectDecoder(Limits limits, String origin) {
    this.limits = limits;
    this.parley = new ParleyCodec(limits, origin);
  }

  public ParleyCodec parley() {
    return parley;
  }

  public DecodedBody read(BusFrame frame) {
    JsonSlice body = frame.body();
    DecodeResult bare = checked(frame.message(limits));
    if (bare instanceof RpcMessage) {
      return relay(Dialect.JSON_RPC, bare);
    }
    List<DecodeResult> batch = readBatch(body, limits);
    if (batch != null) {
      return new DecodedBody.Batch(batch, ((DecodeResult.Invalid) bare).failure());
    }
    ScanResult marks = MARKS.scan(body);
    String type = requireNonNullElse(marks.string("type"), "");
    if (marks.has("jsonrpc") || !(marks.has("_parley") || type.startsWith("MCP_"))) {
      return relay(Dialect.JSON_RPC, bare);
    } else if (marks.has("_parley")) {
      return parley.read(body);
    } else if (type.equals(PhaseMessages.MESSAGE)) {
      return relay(
          Dialect.PHASES,
          readRpc(requireNonNullElse(marks.get("payload"), JsonSlice.NULL), limits));
    }
    return new DecodedBody.Phase(type, marks.string("protocolVersion"), marks.string("sessionId"));
  }

  /** Reads a client's bare JSON-RPC. The result is a message or {@link DecodeResult.Invalid}. */
  public static DecodeResult readRpc(JsonSlice text, Limits limits) {
    return checked(RpcMessage.read(text, limits));
  }

  private static DecodeResult checked(DecodeResult reading) {
    if (!(reading instanceof RpcMessage message)) {
      return reading;
    }
    RpcException failure = mistake(message);
    return failure == null
        ? message
        : new DecodeResult.Invalid(
            failure, message.id().isNull() ? null : message.id().copy(), message.isResponse());
  }

  /**
   * The official SDKs drop a request with other params without an answer, and a server that takes
   * them by position would find a tool's name where the gateway saw none.
   */
  private static @Nullable RpcException mistake(RpcMessage message) {
    return requireNonNullElse(message.params(), JsonSlice.EMPTY_OBJECT).isObject()
        ? RequestMeta.checkAmbiguity(message)
        : new RpcException(
            RpcException.INVALID_REQUEST, "In MCP, \"params\" must be an object, or be left out.");
  }

  /** Returns the elements of a batch, or null if this is none that can be taken. */
  public static @Nullable List<DecodeResult> readBatch(JsonSlice text, Limits limits) {
    List<JsonSlice> elements = text.size() > limits.messageBytes() ? null : text.elements();
    return elements == null || elements.isEmpty() || elements.size() > limits.inFlight()
        ? null
        : elements.stream().map(element -> readRpc(element, limits)).toList();
  }

  private static DecodedBody relay(Dialect dialect, DecodeResult reading) {
    return reading instanceof RpcMessage message
        ? new DecodedBody.Forward(
            dialect, message, message.isRequest() ? message.id().copy() : null)
        : new DecodedBody.Refused(dialect, (DecodeResult.Invalid) reading);
  }
}
