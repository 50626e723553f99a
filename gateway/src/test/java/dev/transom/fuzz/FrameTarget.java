package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.transom.bridge.dialect.Bodies;
import dev.transom.bridge.dialect.Dialect;
import dev.transom.bridge.dialect.Inbound;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;

/**
 * A bus frame, in any dialect, gives a message with one meaning or a refusal. All that is written
 * back is JSON.
 */
public final class FrameTarget {
  private static final Limits LIMITS = Limits.DEFAULTS;
  private static final Bodies BODIES = new Bodies(LIMITS, "http://127.0.0.1:7420");

  private FrameTarget() {}

  public static void fuzzerTestOneInput(byte[] input) {
    JsonNode tree = FullParser.read(JsonText.of(input));
    BusFrame frame = BusFrame.read(JsonText.of(input));
    Failure mistake = frame.mistake();
    assertEquals(tree.isMissingNode(), mistake != null && mistake.code() == Failure.PARSE_ERROR);
    if (mistake != null) {
      FullParser.assertJson(BusFrame.refusal(frame.answerAddress(), mistake));
      return;
    }
    if (tree.has("body")) {
      assertEquals(tree.get("body"), FullParser.read(frame.body()));
    }
    assertEquals(meaning(Message.read(frame.body(), LIMITS)), meaning(frame.message(LIMITS)));
    Inbound inbound = BODIES.read(frame);
    if (inbound instanceof Inbound.Relay relay) {
      checkRelay(relay, frame);
    } else if (inbound instanceof Inbound.Batch batch) {
      assertEquals(tree.get("body").size(), batch.elements().size());
      batch.elements().forEach(element -> Readings.check(element, LIMITS));
    } else if (inbound instanceof Inbound.Refused refused) {
      Message error = Message.error(refused.unfit().id(), refused.unfit().failure());
      assertDeliverable(frame, refused.dialect().write(error));
    } else if (inbound instanceof Inbound.Local local && local.answer() != null) {
      assertDeliverable(frame, local.answer());
    }
  }

  private static String meaning(Reading reading) {
    return reading instanceof Message message
        ? message.id() + " " + message.line()
        : reading.toString();
  }

  private static void checkRelay(Inbound.Relay relay, BusFrame frame) {
    Message message = relay.message();
    Dialect dialect = relay.dialect();
    Readings.assertOneMeaning(message);
    assertInstanceOf(Message.class, Bodies.readRpc(message.text(), LIMITS.forRelay()));
    JsonNode body = FullParser.read(frame.body());
    if (dialect == Dialect.JSON_RPC) {
      assertEquals(frame.body(), message.text());
    } else if (dialect != Dialect.PHASES
        && !message.is(body.path("_type").asText())
        && message.is(Message.CALL_TOOL)
        && body.hasNonNull("payload")) {
      assertEquals(body.get("payload"), FullParser.read(message.param("arguments")));
    }
    assertTrue(relay.replyId() != null || !message.isRequest() || body.has("_expectsResponse"));

    // The same text stands in for what a server could send.
    assertDeliverable(frame, dialect.write(message));
    if (relay.replyId() != null && message.params() != null) {
      assertDeliverable(frame, dialect.write(Message.result(relay.replyId(), message.params())));
    }
  }

  private static void assertDeliverable(BusFrame frame, JsonText body) {
    assertEquals(
        FullParser.assertJson(body),
        FullParser.read(BusFrame.delivery(frame.answerAddress(), body).whole()).get("body"));
  }
}
