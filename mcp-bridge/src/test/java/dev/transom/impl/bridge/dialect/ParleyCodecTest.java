package dev.transom.impl.bridge.dialect;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.io.IOException;
import java.util.TreeMap;
import java.util.stream.Collectors;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The translation, checked on what a full parser reads in it and on the bytes of its payloads. */
class ParleyCodecTest {
  private static final ObjectMapper JACKSON = new ObjectMapper();
  private static final DialectDecoder DECODER =
      new DialectDecoder(Limits.DEFAULTS, "http://127.0.0.1:7420");
  private static final Dialect PARLEY = new ParleyCodec(Limits.DEFAULTS, "http://127.0.0.1:7420");

  @Provide
  Arbitrary<String> payloads() {
    Arbitrary<String> scalars =
        Arbitraries.of(
            "12345678901234567891", "1.10", "1e400", "null", "\"\\u00e9 é\\\"}\"", "[ ]");
    return Arbitraries.recursive(
        () -> objects(scalars), inner -> objects(Arbitraries.oneOf(scalars, inner)), 0, 2);
  }

  private static Arbitrary<String> objects(Arbitrary<String> values) {
    return Arbitraries.maps(
            Arbitraries.of("a", "id", "name", "method", "_type", "payload", "progressToken"),
            values)
        .ofMaxSize(3)
        .map(
            map ->
                new TreeMap<>(map)
                    .entrySet().stream()
                        .map(e -> "\"" + e.getKey() + "\" : " + e.getValue())
                        .collect(Collectors.joining(",", "{ ", "}")));
  }

  @Provide
  Arbitrary<String> texts() {
    return Arbitraries.strings().withChars("ab/_\"\\\né世{:").ofMinLength(1).ofMaxLength(12);
  }

  @Provide
  Arbitrary<String> ids() {
    return Arbitraries.oneOf(
        texts().map(ParleyCodecTest::quote),
        Arbitraries.of("0", "-7", "1.10", "12345678901234567891"));
  }

  @Property(seed = "1")
  void anyOtherTypeCallsThatTool(
      @ForAll("texts") String tool,
      @ForAll("texts") String id,
      @ForAll("payloads") String payload,
      @ForAll boolean expects) {
    DecodedBody.Forward relay = relay(request(id, tool, payload, expects));
    JsonNode call = tree(relay.message().text());
    assertThat(call.path("method").asText()).isEqualTo("tools/call");
    assertThat(call.path("id").asText()).isEqualTo(id);
    assertThat(call.at("/params/name").asText()).isEqualTo(tool);
    assertThat(call.at("/params/_meta/progressToken").textValue()).isEqualTo(expects ? id : null);
    assertThat(relay.message().arguments()).hasToString(payload);
    assertThat(relay.replyId() != null).isEqualTo(expects);
  }

  /** Each row has the client requests that a revision's schema, or the extension's, adds. */
  @ParameterizedTest(name = "{0}")
  @CsvSource({
    "2024-11-05, initialize ping completion/complete logging/setLevel tools/list tools/call",
    "2024-11-05, prompts/list prompts/get resources/list resources/templates/list resources/read",
    "2024-11-05, resources/subscribe resources/unsubscribe",
    "2025-11-25, tasks/get tasks/result tasks/list tasks/cancel",
    "2026-07-28, server/discover subscriptions/listen",
    "tasks extension, tasks/get tasks/update tasks/cancel"
  })
  void everyClientRequestOfMcpIsThatMethodAndNoTool(String source, String methods) {
    for (String method : methods.split(" ", -1)) {
      RpcMessage call = relay(request("1", method, "{}", true)).message();
      assertThat(call.method()).as(source).isEqualTo(method);
      assertThat(call.toolName()).isNull();
      assertThat(ParleyCodec.asSent(call).stringMember("_type")).isEqualTo(method);
    }
  }

  @Property(seed = "2")
  void aMethodTakesThePayloadAsItsParams(
      @ForAll("texts") String id, @ForAll("payloads") String payload) {
    RpcMessage call = relay(request(id, "resources/read", payload, true)).message();
    assertThat(call.method()).isEqualTo("resources/read");
    assertThat(call.params().toString()).endsWith(payload.substring(1));
    assertThat(tree(call.params()).size()).isEqualTo(tree(JsonSlice.of(payload)).size() + 1);
    assertThat(call.progressToken().string()).isEqualTo(id);

    RpcMessage silent = relay(request(id, "resources/read", payload, false)).message();
    assertThat(silent.isNotification()).isTrue();
    assertThat(silent.params()).hasToString(payload);
  }

  @Property(seed = "3")
  void aResultBecomesThePayloadUnchanged(
      @ForAll("texts") String id, @ForAll("payloads") String result) {
    JsonSlice response = PARLEY.write(RpcMessage.result(JsonSlice.quote(id), JsonSlice.of(result)));
    assertThat(tree(response).path("_requestId").asText()).isEqualTo(id);
    assertThat(tree(response).path("success").booleanValue()).isTrue();
    assertThat(tree(response).has("_type")).isFalse();
    assertThat(response.member("payload")).hasToString(result);
  }

  @Property(seed = "4")
  void aFailedToolIsAnErrorWithItsResult(
      @ForAll("texts") String text, @ForAll("payloads") String more) {
    String result =
        "{\"content\":[{\"type\":\"image\"},{\"text\":"
            + quote(text)
            + "}],\"x\":"
            + more
            + ",\"isError\":true}";
    JsonSlice response =
        PARLEY.write(RpcMessage.result(JsonSlice.quote("1"), JsonSlice.of(result)));
    assertThat(tree(response).path("success").asText()).isEqualTo("false");
    assertThat(tree(response).at("/error/code").asText()).isEqualTo("ERR_HANDLER_ERROR");
    assertThat(tree(response).at("/error/message").asText()).isEqualTo(text);
    assertThat(response.member("error").member("details")).hasToString(result);
  }

  @Property(seed = "5")
  void aServersRequestComesBackWithItsOwnId(
      @ForAll("ids") String id,
      @ForAll("payloads") String params,
      @ForAll("payloads") String result) {
    JsonSlice serverRequest =
        PARLEY.write(RpcMessage.call(JsonSlice.of(id), "roots/list", JsonSlice.of(params)));
    assertThat(tree(serverRequest).path("_type").asText()).isEqualTo("roots/list");
    assertThat(tree(serverRequest).path("_expectsResponse").booleanValue()).isTrue();
    assertThat(serverRequest.member("payload")).hasToString(params);

    RpcMessage answer = relay(response(serverRequest.stringMember("_id"), result)).message();
    assertThat(answer)
        .hasToString("{\"jsonrpc\":\"2.0\",\"id\":" + id + ",\"result\":" + result + "}");
  }

  @ParameterizedTest
  @CsvSource({
    "-32601,ERR_NO_HANDLER",
    "-32602,ERR_VALIDATION_SCHEMA_MISMATCH",
    "-32603,ERR_HANDLER_ERROR",
    "401,ERR_SECURITY_UNAUTHORIZED",
    "403,ERR_SECURITY_UNAUTHORIZED",
    "404,ERR_TARGET_NOT_FOUND",
    "429,ERR_RATE_LIMITED",
    "502,ERR_TARGET_CLOSED",
    "504,ERR_TIMEOUT_NO_RESPONSE"
  })
  void eachErrorCodeMapsToAParleyCode(int code, String name) {
    JsonSlice response =
        PARLEY.write(
            RpcMessage.error(
                JsonSlice.quote("1"), new RpcException(code, "Why.", JsonSlice.of("1.10"))));
    assertThat(response.member("error"))
        .hasToString("{\"code\":\"" + name + "\",\"message\":\"Why.\",\"details\":1.10}");
  }

  @Test
  void aPayloadThatNamesTwoToolsIsRefused() {
    DecodedBody read =
        read(request("1", "tools/call", "{\"name\":\"read\",\"name\":\"write\"}", true));
    assertThat(((DecodedBody.Refused) read).invalid().failure())
        .hasMessageContaining("\"params.name\" twice");
  }

  @Test
  void aRequestIdCannotInjectJson() {
    assertThat(read(response("mcp:1,\"method\":\"tools/call\"", "{}")))
        .isInstanceOf(DecodedBody.Local.class);
  }

  @Test
  void aCallersOwnMetaIsKept() {
    assertThat(relay(request("1", "prompts/get", "{\"_meta\":{\"a\":1}}", true)).message().params())
        .hasToString("{\"_meta\":{\"progressToken\":\"1\",\"a\":1}}");
    assertThat(
            relay(request("1", "prompts/get", "{\"_meta\":{\"progressToken\":5}}", true))
                .message()
                .progressToken())
        .hasToString("5");
  }

  private static JsonSlice request(String id, String type, String payload, boolean expects) {
    return JsonSlice.of(
        "{\"payload\":%s,\"_parley\":\"__parley__\",\"_v\":\"1.2.3\",\"_id\":%s,\"_type\":%s,\"_expectsResponse\":%s}"
            .formatted(payload, quote(id), quote(type), expects));
  }

  private static JsonSlice response(String requestId, String payload) {
    return JsonSlice.of(
        "{\"_parley\":\"__parley__\",\"_v\":\"1.0.0\",\"_id\":\"r\",\"_requestId\":%s,\"success\":true,\"payload\":%s}"
            .formatted(quote(requestId), payload));
  }

  private static DecodedBody read(JsonSlice body) {
    return DECODER.read(BusFrame.read(JsonSlice.object().put("body", body).build()));
  }

  private static DecodedBody.Forward relay(JsonSlice body) {
    return (DecodedBody.Forward) read(body);
  }

  private static String quote(String text) {
    return JACKSON.valueToTree(text).toString();
  }

  private static JsonNode tree(JsonSlice json) {
    try {
      return JACKSON.readTree(json.toString());
    } catch (IOException e) {
      throw new AssertionError("not JSON: " + json, e);
    }
  }
}
