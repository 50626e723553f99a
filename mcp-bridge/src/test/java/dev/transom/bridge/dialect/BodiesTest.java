package dev.transom.bridge.dialect;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** No dialect lets through a call that a server could read as another. */
class BodiesTest {
  private static final Bodies BODIES = new Bodies(Limits.DEFAULTS, "http://127.0.0.1:7420");

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{'name':'read','NAME':'write'}",
        "{'name':'write\\u0000'}",
        "{'name':'write\\ud800'}",
        "{'name':'a','_meta':{'io.modelcontextprotocol/ProtocolVersion':'2026-07-28'}}",
        "{'name':'a','_meta':{'io.modelcontextprotocol/logLevel':1,'io.modelcontextprotocol/logLevel':2}}"
      })
  void ambiguousParamsAreRefusedInEveryDialect(String params) {
    assertRefused(read(call(params)));
    assertRefused(read("{'type':'MCP_MESSAGE','payload':" + call(params) + "}"));
    assertRefused(read(parley("tools/call", params)));
    assertThat(((Inbound.Batch) read("[" + call(params) + "," + call("{}") + "]")).elements())
        .hasExactlyElementsOfTypes(Reading.Unfit.class, Message.class);
  }

  @Test
  void aToolCannotBeNamedByPosition() {
    assertRefused(read(call("['write',{}]")));
    assertThat(read(parley("tools/call", "['write',{}]"))).isInstanceOf(Inbound.Refused.class);
  }

  @Test
  void aParleyTypeCannotHoldANul() {
    assertRefused(read(parley("write\\u0000", "{}")));
    assertRefused(read(parley("notifications/cancelled\\u0000", "{}")));
  }

  @Test
  void aParleyToolsPayloadIsItsOwn() {
    String payload = "{'name':1,'Name':2,'_Meta':3}";
    assertThat(((Inbound.Relay) read(parley("read", payload))).message().param("arguments"))
        .hasToString(payload.replace('\'', '"'));
  }

  @Test
  void aRefusedAnswerStillNamesItsQuestion() {
    Inbound refused = read("{'jsonrpc':'2.0','id':'1','result':{},'params':[]}");
    assertThat(((Inbound.Refused) refused).unfit().answeredId()).hasToString("\"1\"");
  }

  private static void assertRefused(Inbound inbound) {
    assertThat(inbound)
        .isInstanceOfSatisfying(
            Inbound.Refused.class,
            refused -> {
              assertThat(refused.unfit().failure().code()).isEqualTo(Failure.INVALID_REQUEST);
              assertThat(refused.unfit().id()).hasToString("\"1\"");
            });
  }

  private static String call(String params) {
    return "{'jsonrpc':'2.0','id':'1','method':'tools/call','params':" + params + "}";
  }

  private static String parley(String type, String payload) {
    return "{'_parley':'__parley__','_v':'1.0.0','_id':'1','_type':'%s','payload':%s}"
        .formatted(type, payload);
  }

  private static Inbound read(String body) {
    return BODIES.read(BusFrame.read(JsonText.of(("{'body':" + body + "}").replace('\'', '"'))));
  }
}
