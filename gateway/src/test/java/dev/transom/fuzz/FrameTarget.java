package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.transom.impl.bridge.dialect.DecodedBody;
import dev.transom.impl.bridge.dialect.Dialect;
import dev.transom.impl.bridge.dialect.DialectDecoder;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;

/**
 * A bus frame, in any dialect, gives a message with one meaning or a refusal. All that is written
 * back is JSON.
 */
public final class FrameTarget {
  private static final Limits LIMITS = Limits.DEFAULTS;
  private static final DialectDecoder DECODER = new DialectDecoder(LIMITS, "http://127.0.0.1:7420");

  private FrameTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    JsonNode tree = FullParser.read(JsonSlice.of(input));
    BusFrame frame = BusFrame.read(JsonSlice.of(input));
    RpcException error = frame.validationError();
    assertEquals(tree.isMissingNode(), error != null && error.code() == RpcException.PARSE_ERROR);
    if (error != null) {
      FullParser.assertJson(BusFrame.refusal(frame.answerAddress(), error));
      return;
    }
    if (tree.has("body")) {
      assertEquals(tree.get("body"), FullParser.read(frame.body()));
    }
    assertEquals(describe(RpcMessage.read(frame.body(), LIMITS)), describe(frame.message(LIMITS)));
    DecodedBody inbound = DECODER.read(frame);
    if (inbound instanceof DecodedBody.Forward relay) {
      checkRelay(relay, frame);
    } else if (inbound instanceof DecodedBody.Batch batch) {
      assertEquals(tree.get("body").size(), batch.elements().size());
      batch.elements().forEach(element -> DecodeAssertions.check(element, LIMITS));
    } else if (inbound instanceof DecodedBody.Refused refused) {
      RpcMessage answer = RpcMessage.error(refused.invalid().id(), refused.invalid().failure());
      assertDeliverable(frame, refused.dialect().write(answer));
    } else if (inbound instanceof DecodedBody.Local local && local.answer() != null) {
      assertDeliverable(frame, local.answer());
    }
  }

  private static String describe(DecodeResult decoded) {
    return decoded instanceof RpcMessage message
        ? message.id() + " " + message.line()
        : decoded.toString();
  }

  private static void checkRelay(DecodedBody.Forward relay, BusFrame frame) {
    RpcMessage message = relay.message();
    Dialect dialect = relay.dialect();
    DecodeAssertions.assertUnambiguous(message);
    assertInstanceOf(RpcMessage.class, DialectDecoder.readRpc(message.text(), Limits.RELAY));
    JsonNode body = FullParser.read(frame.body());
    if (dialect == Dialect.JSON_RPC) {
      assertEquals(frame.body(), message.text());
    } else if (dialect != Dialect.PHASES
        && !message.is(body.path("_type").asText())
        && message.is(RpcMessage.CALL_TOOL)
        && body.hasNonNull("payload")) {
      assertEquals(body.get("payload"), FullParser.read(message.arguments()));
    }
    assertTrue(relay.replyId() != null || !message.isRequest() || body.has("_expectsResponse"));

    // The same text stands in for what a server could send.
    assertDeliverable(frame, dialect.write(message));
    if (relay.replyId() != null && message.params() != null) {
      assertDeliverable(frame, dialect.write(RpcMessage.result(relay.replyId(), message.params())));
    }
  }

  private static void assertDeliverable(BusFrame frame, JsonSlice body) {
    assertEquals(
        FullParser.assertJson(body),
        FullParser.read(BusFrame.delivery(frame.answerAddress(), body).whole()).get("body"));
  }
}
