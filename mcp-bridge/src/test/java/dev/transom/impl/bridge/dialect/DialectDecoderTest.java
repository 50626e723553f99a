package dev.transom.impl.bridge.dialect;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** No dialect lets through a call that a server could read as another. */
class DialectDecoderTest {
  private static final DialectDecoder DECODER =
      new DialectDecoder(Limits.DEFAULTS, "http://127.0.0.1:7420");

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
    assertThat(((DecodedBody.Batch) read("[" + call(params) + "," + call("{}") + "]")).elements())
        .hasExactlyElementsOfTypes(DecodeResult.Invalid.class, RpcMessage.class);
  }

  @Test
  void aToolCannotBeNamedByPosition() {
    assertRefused(read(call("['write',{}]")));
    assertThat(read(parley("tools/call", "['write',{}]"))).isInstanceOf(DecodedBody.Refused.class);
  }

  @Test
  void aParleyTypeCannotHoldANul() {
    assertRefused(read(parley("write\\u0000", "{}")));
    assertRefused(read(parley("notifications/cancelled\\u0000", "{}")));
  }

  @Test
  void aParleyToolsArgumentsMayHaveAnyKeys() {
    String payload = "{'name':1,'Name':2,'_Meta':3}";
    assertThat(((DecodedBody.Forward) read(parley("read", payload))).message().arguments())
        .hasToString(payload.replace('\'', '"'));
  }

  @Test
  void aRefusedResponseKeepsTheIdOfItsRequest() {
    DecodedBody refused = read("{'jsonrpc':'2.0','id':'1','result':{},'params':[]}");
    assertThat(((DecodedBody.Refused) refused).invalid().answeredId()).hasToString("\"1\"");
  }

  private static void assertRefused(DecodedBody inbound) {
    assertThat(inbound)
        .isInstanceOfSatisfying(
            DecodedBody.Refused.class,
            refused -> {
              assertThat(refused.invalid().failure().code())
                  .isEqualTo(RpcException.INVALID_REQUEST);
              assertThat(refused.invalid().id()).hasToString("\"1\"");
            });
  }

  private static String call(String params) {
    return "{'jsonrpc':'2.0','id':'1','method':'tools/call','params':" + params + "}";
  }

  private static String parley(String type, String payload) {
    return "{'_parley':'__parley__','_v':'1.0.0','_id':'1','_type':'%s','payload':%s}"
        .formatted(type, payload);
  }

  private static DecodedBody read(String body) {
    return DECODER.read(BusFrame.read(JsonSlice.of(("{'body':" + body + "}").replace('\'', '"'))));
  }
}
