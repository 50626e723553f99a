package dev.transom.impl.transport.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.JsonTexts;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import org.junit.jupiter.api.Test;

class RpcMessageTest {
  @Provide
  Arbitrary<String> values() {
    return JsonTexts.values();
  }

  @Provide
  Arbitrary<String> ids() {
    return Arbitraries.oneOf(JsonTexts.strings(), JsonTexts.numbers());
  }

  @Property(seed = "1")
  void changingTheIdChangesNoOtherByte(
      @ForAll("values") String value, @ForAll("ids") String id, @ForAll("ids") String other) {
    String start = "{ \"x\":" + value + ",\"id\" : ";
    String end = " ,\"jsonrpc\":\"2.0\",\"result\":" + value + "}";
    RpcMessage message =
        (RpcMessage) RpcMessage.read(JsonSlice.of(start + id + end), Limits.DEFAULTS);
    assertThat(message.withId(JsonSlice.of(other))).hasToString(start + other + end);
  }

  @Property(seed = "2")
  void messagesAreAssembledWhereverTheyAreCut(@ForAll("values") String value, @ForAll Random cuts) {
    String text = "{\"jsonrpc\":\"2.0\",\"id\":1,\"result\":" + value + "}";
    byte[] bytes = text.getBytes(UTF_8);
    MessageDecoder decoder = new MessageDecoder(Limits.DEFAULTS);
    List<DecodeResult> read = new ArrayList<>();
    for (int round = 0; round < 2; round++) {
      int cut = cuts.nextInt(bytes.length);
      decoder.append(bytes, 0, cut);
      decoder.append(bytes, cut, bytes.length);
      read.add(decoder.finish());
    }
    decoder.append(new byte[bytes.length], 0, bytes.length);
    assertThat(read).map(Object::toString).containsExactly(text, text);
  }

  @Test
  void idsAreComparedByValue() {
    assertThat(key("1.0")).isEqualTo(key("1")).isNotEqualTo(key("\"1\""));
    assertThat(key("-0")).isEqualTo(key("0")).hasSameHashCodeAs(key("0")).isNotEqualTo(key("\"\""));
    assertThat(key("1e2")).isEqualTo(key("100")).hasSameHashCodeAs(key("100"));
    assertThat(key("\"\\u00e9\"")).isEqualTo(key("\"é\""));
  }

  @Test
  void aMessageDoesNotHoldOnToThePaddingAroundIt() {
    String text = "{\"jsonrpc\":\"2.0\",\"id\":17,\"method\":\"ping\"}";
    String padding = " ".repeat(100_000);
    JsonSlice frame = JsonSlice.of("{\"pad\":\"" + padding + "\",\"body\":" + text + "}");
    for (DecodeResult decoded :
        List.of(
            RpcMessage.read(JsonSlice.of(padding + text), Limits.DEFAULTS),
            BusFrame.read(frame).message(Limits.DEFAULTS))) {
      RpcMessage message = (RpcMessage) decoded;
      assertThat(message).hasToString(text);
      assertThat(message.id()).hasToString("17");
      assertThat(message.text().buffer().capacity()).isEqualTo(text.length());
    }
  }

  @Test
  void aNullErrorBesideAResultIsNoFailure() {
    JsonSlice text = JsonSlice.of("{\"jsonrpc\":\"2.0\",\"id\":1,\"result\":{},\"error\":null}");
    assertThat(((RpcMessage) RpcMessage.read(text, Limits.DEFAULTS)).failure()).isNull();
  }

  private static IdKey key(String id) {
    return IdKey.of(JsonSlice.of(id));
  }

  @Test
  void aResultMayRepeatIsErrorAndThatHidesNoOtherRepeat() {
    String start = "{\"jsonrpc\":\"2.0\",\"id\":1,";
    String end = "\"result\":{\"isError\":true,\"IsError\":0,\"isError\":false}}";
    assertThat(
            ((RpcMessage) RpcMessage.read(JsonSlice.of(start + end), Limits.DEFAULTS))
                .isToolError())
        .isTrue();
    assertThat(RpcMessage.read(JsonSlice.of(start + "\"id\":2," + end), Limits.DEFAULTS))
        .isInstanceOf(DecodeResult.Invalid.class);
  }
}
