package dev.transom.impl.transport.json;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

class JsonTreeTest {
  private static final String ODD =
      "{ \"z\" : 1.10, \"\\u0061\":[1e2 , -0,1e400,1e99999999999,null,true ],\"é\":\"\\u00e9\\/é\","
          + "\"big\":12345678901234567890123, \"in\":{\"card\":\"4111\", \"n\":-0.0} }";

  private static String changed(String text, UnaryOperator<JsonObject> change) {
    // Within a larger array, as a part of a message is.
    JsonTree tree = new JsonTree(JsonSlice.of("{\"x\":" + text + "}").member("x"));
    return tree.write(change.apply(tree.object())).toString();
  }

  @Test
  void keepsEveryByteOfWhatIsReadOrCopied() {
    assertThat(changed(ODD, object -> object.put("z", object.getValue("z")))).isEqualTo(ODD);
    assertThat(changed(ODD, JsonObject::copy)).isEqualTo(ODD);
  }

  @Test
  void replacesOnlyTheValueThatHasChanged() {
    String masked =
        changed(
            ODD,
            object -> {
              object.getJsonObject("in").put("card", "****");
              return object;
            });

    assertThat(masked).isEqualTo(ODD.replace("4111", "****"));
  }

  @Test
  void keepsTheOtherValuesWhenMembersComeAndGo() {
    String text =
        changed(
            "{\"b\":1.10,\"gone\":1,\"a\":[{\"x\":1}, {\"y\" : 1e2}, 2e0]}",
            object -> {
              object.remove("gone");
              object.getJsonArray("a").remove(0);
              return object.put("new", JsonArray.of(JsonObject.of("k", null)));
            });

    assertThat(text).isEqualTo("{\"b\":1.10,\"a\":[{\"y\" : 1e2},2e0],\"new\":[{\"k\":null}]}");
  }

  @Test
  void writesAValueOfAnotherType() {
    assertThat(
            changed(
                "{\"a\":[],\"b\":{},\"c\":{},\"d\":1}",
                object ->
                    object
                        .put("a", new JsonObject())
                        .put("b", new JsonArray())
                        .putNull("c")
                        .put("d", "1")))
        .isEqualTo("{\"a\":{},\"b\":[],\"c\":null,\"d\":\"1\"}");
  }

  @Test
  void leavesNoFirstValueOfADuplicateKeyThatIsChanged() {
    String text = "{\"card\":\"1\",\"card\":\"2\"}";

    assertThat(new JsonTree(JsonSlice.of(text)).duplicateKey()).isEqualTo("card");
    assertThat(changed(text, object -> object.put("card", "*"))).isEqualTo("{\"card\":\"*\"}");
  }

  @Test
  void givesExactNumbersButNoneThatIsCostlyToConvert() {
    JsonObject object = JsonTree.parse(JsonSlice.of("{\"huge\":1e999999999," + ODD.substring(1)));

    assertThat(object.getValue("z")).isEqualTo(new BigDecimal("1.10"));
    assertThat(object.getValue("big")).isEqualTo(new BigInteger("12345678901234567890123"));
    assertThat(object.getValue("huge")).isEqualTo(Double.POSITIVE_INFINITY);
  }

  @Test
  void parsesNothingUntilItIsReadAndThenOnlySoMuch() {
    JsonSlice text = JsonSlice.of("{\"a\":[" + "0,".repeat(JsonTree.MAX_VALUES) + "0]}");
    JsonTree tree = new JsonTree(text);

    assertThat(tree.writeIfChanged()).isNull();
    assertThatThrownBy(() -> tree.object().getValue("a"))
        .isInstanceOf(DecodeException.class)
        .hasMessage("It has more than 1000000 values.");
  }
}
