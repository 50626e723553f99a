package dev.transom.impl.transport.sockjs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.Arrays;
import java.util.Random;
import org.junit.jupiter.api.Test;

class FrameOutlineTest {
  private static final String LARGE = "a\\\"}]\\\\é\\n".repeat(2000);

  /** Returns the stand-in for a frame, which must be the same quoted or not, however it is cut. */
  private static String outlineOf(String text) {
    String frame = text.replace('\'', '"').replace("LARGE", LARGE);
    String plain = payload(frame, false).toString();
    assertThat(payload("[" + JsonSlice.quote(frame) + "]", true).string()).isEqualTo(plain);
    assertThat(plain).endsWith(",\"droppedBytes\":" + frame.getBytes(UTF_8).length + "}");
    return plain.replaceAll(",\"droppedBytes.*", "").replace('"', '\'');
  }

  private static JsonSlice payload(String text, boolean quoted) {
    FrameOutline outline = new FrameOutline(quoted);
    Random random = new Random(3);
    byte[] bytes = text.getBytes(UTF_8);
    for (int at = 0, size; at < bytes.length; at += size) {
      size = Math.min(1 + random.nextInt(9), bytes.length - at);
      outline.append(Arrays.copyOfRange(bytes, at, at + size), size);
    }
    return outline.payload();
  }

  @Test
  void keepsTheNumberTheAddressesAndAnIdThatComesLast() {
    assertThat(
            outlineOf(
                "{'n':7,\n"
                    + "'type':'send','headers':{'body':{'id':1}},'body':{'result':{'id':2,'text':['LARGE']},'id':'é\\'','jsonrpc':'2.0'},'address':'pub.ü'}"))
        .isEqualTo(
            "{'n':7,'type':'send','address':'pub.ü','outline':{'result':{},'id':'é\\'','jsonrpc':'2.0'}");
  }

  @Test
  void looksIntoThePayloadOfThePhasesEnvelopeButNotOfParleys() {
    assertThat(
            outlineOf("{'body':{'type':'MCP_MESSAGE','payload':{'params':{'a':'LARGE'},'id':1}}}"))
        .isEqualTo("{'outline':{'type':'MCP_MESSAGE','payload':{'params':{},'id':1}}");
    assertThat(outlineOf("{'body':{'payload':{'a':'LARGE'},'_id':'1'}}"))
        .isEqualTo("{'outline':{'payload':{},'_id':'1'}");
  }

  @Test
  void whatIsNoFrameGivesOneThatIsRefused() {
    for (String text : new String[] {"x".repeat(9000), "[1,2]", "}}}{{\"body\":{", "\"" + LARGE}) {
      assertThat(BusFrame.read(payload(text, false)).validationError()).isNotNull();
    }
  }
}
