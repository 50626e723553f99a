package dev.transom.impl.transport.rpc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** In the texts here, ' stands for ". */
class ServerBatchTest {
  private static final int LIMIT = Limits.DEFAULTS.messageBytes();

  @Test
  void eachElementIsWhatItWouldHaveBeenAlone() {
    String tricky = answer(1, "['],\\'{\\\\', 1.10]");
    List<DecodeResult> parts =
        read("\uFEFF [ " + tricky + " ,\n{'id':2}," + answer(3, "NaN") + "]\r");
    assertThat(parts).map(ServerBatchTest::kind).containsExactly("1", "text", "3 fails -32700");
    assertThat(parts.get(0)).hasToString(tricky.replace('\'', '"'));
  }

  @Test
  void aBatchPastTheLimitOrCutShortStillAnswersEachCall() {
    String half = "'" + "x".repeat(LIMIT / 2) + "'";
    String whole = "'" + "x".repeat(LIMIT) + "'";
    String batch =
        String.join(",", answer(1, half), answer(2, half), answer(3, whole), answer(4, "0"));
    assertThat(read("[" + batch + ",{'jsonrpc':'2.0','id':5,'result':["))
        .map(ServerBatchTest::kind)
        .containsExactly("1", "2 fails 413", "3 fails 413", "4", "5 fails -32700");
  }

  @ParameterizedTest
  @ValueSource(strings = {"[]", "[1,{'a':2}]", "[[%s]]", "[INFO] %s", "[%s] sent", "got [%s]"})
  void anyOtherArrayIsNonProtocolText(String line) {
    assertThat(read(line.replace("%s", answer(1, "0"))))
        .map(ServerBatchTest::kind)
        .containsExactly("text");
  }

  private static String answer(int id, String result) {
    return "{'jsonrpc':'2.0','id':" + id + ",'result':" + result + "}";
  }

  private static List<DecodeResult> read(String text) {
    byte[] bytes = text.replace('\'', '"').getBytes(UTF_8);
    MessageDecoder decoder = new MessageDecoder(Limits.DEFAULTS);
    for (int from = 0; from < bytes.length; from += 4099) {
      decoder.append(bytes, from, Math.min(from + 4099, bytes.length));
    }
    return requireNonNull(decoder.finish()).parts();
  }

  private static String kind(DecodeResult decoded) {
    return decoded instanceof DecodeResult.Invalid invalid
        ? invalid.id() + " fails " + invalid.failure().code()
        : decoded instanceof RpcMessage message ? message.id().toString() : "text";
  }
}
