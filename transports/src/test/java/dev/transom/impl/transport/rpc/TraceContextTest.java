package dev.transom.impl.transport.rpc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class TraceContextTest {
  private static final String TRACE = "0af7651916cd43dd8448eb211c80319c";
  private static final String PARENT = "00-" + TRACE + "-00f067aa0ba902b7-01";
  private static final Map<String, String> ALL =
      Map.of("traceparent", PARENT, "tracestate", "a=1", "baggage", "b=2");

  private static RpcMessage request(String params) {
    return RpcMessage.call(
        JsonSlice.number(1), "ping", params == null ? null : JsonSlice.of(params));
  }

  private static boolean carries(String name, String value) {
    RpcMessage adopted =
        TraceContext.adopt(
            request(null),
            key -> key.equals(name) ? value : key.equals("traceparent") ? PARENT : null);
    return TraceContext.headers(adopted).containsKey(name);
  }

  @Test
  void aParentHasTheFormOfItsVersion() {
    assertThat(List.of(PARENT, "01" + PARENT.substring(2) + "-more"))
        .allMatch(value -> carries("traceparent", value));
    assertThat(
            List.of(
                "",
                PARENT + "-more",
                PARENT + "\n",
                PARENT + ", " + PARENT,
                PARENT.replace('a', 'A'),
                PARENT.replace(TRACE, "0".repeat(32)),
                PARENT.replace("00f067aa0ba902b7", "0".repeat(16)),
                "ff" + PARENT.substring(2)))
        .noneMatch(value -> carries("traceparent", value));
  }

  @Test
  void aStateIsAShortListOfPairs() {
    assertThat(List.of("a=1", "t@vendor=x y ,\tb=2", "a=1,,b=2", "a=1,".repeat(31) + "a=1"))
        .allMatch(value -> carries("tracestate", value));
    assertThat(
            List.of(
                " ",
                "a",
                "a=",
                "A=1",
                "a=b=c",
                "a=é",
                "a=1\r\nb=2",
                "a=" + "x".repeat(257),
                "a=1,".repeat(32) + "a=1",
                ("a=" + "x".repeat(250) + ",").repeat(9)))
        .noneMatch(value -> carries("tracestate", value));
  }

  @Test
  void baggageIsAListOfPairsWithProperties() {
    assertThat(List.of("a=", "a = b=c ; p; q=1 , d=%20", "a=1" + ";p".repeat(4000)))
        .allMatch(value -> carries("baggage", value));
    assertThat(
            List.of(
                "a",
                "=1",
                "a=b c",
                "a=\"b\"",
                "a=1,",
                "a=1\n",
                "a=" + "x".repeat(8191),
                "a=1,".repeat(180) + "a=1"))
        .noneMatch(value -> carries("baggage", value));
  }

  @Test
  void whatARequestHasItselfStays() {
    assertThat(
            TraceContext.adopt(request("{\"_meta\":{\"traceparent\":\"own\"}}"), ALL::get).params())
        .hasToString("{\"_meta\":{\"baggage\":\"b=2\",\"traceparent\":\"own\"}}");
    for (RpcMessage whole :
        List.of(
            request("{\"_meta\":{\"traceparent\":1,\"baggage\":null}}"),
            request("{\"_meta\":[]}"),
            request("[]"),
            RpcMessage.call(null, RpcMessage.INITIALIZED, null))) {
      assertThat(TraceContext.adopt(whole, ALL::get)).isSameAs(whole);
    }
  }

  @Test
  void aRequestWithNoParamsGetsThem() {
    RpcMessage traced = TraceContext.adopt(request(null), ALL::get);
    assertThat(TraceContext.headers(traced)).isEqualTo(ALL);
    assertThat(TraceContext.traceId(traced)).isEqualTo(TRACE);
  }
}
