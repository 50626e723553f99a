package dev.transom.impl.bridge.protocol;

import static dev.transom.testing.Messages.exactMessage;
import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class RootsFilterLinkTest extends EventLoopTest {
  private static final String SESSIONLESS =
      "{id:1,method:'tools/call',params:{_meta:{'io.modelcontextprotocol/clientCapabilities':%s}}}";

  private FakeLink server;
  private Recorder client;
  private Link link;
  private int withheld;

  @BeforeEach
  void open() {
    server = newLink();
    client = newRecorder();
    link = new RootsFilterLink(server, () -> withheld++);
    link.open(client);
  }

  @ParameterizedTest
  @ValueSource(strings = {"{id:0,method:'initialize',params:{capabilities:%s}}", SESSIONLESS})
  void removesOnlyTheCapabilityAndReportsThat(String request) {
    link.send(message(request.formatted("{roots:{listChanged:true},sampling:{}}")));

    server.sent.expect(request.formatted("{sampling:{}}"));
    assertThat(withheld).isOne();
  }

  @Test
  void leavesTheBytesOfAMessageThatOffersNoRoots() {
    RpcMessage initialize =
        exactMessage(
            "{\"jsonrpc\":\"2.0\", \"id\":0,\"method\":\"initialize\",\"params\":{"
                + " \"capabilities\": {} }}");

    link.send(initialize);

    assertThat(server.sent.takeOne()).isSameAs(initialize);
    assertThat(withheld).isZero();
  }

  @Test
  void answersAServerThatAsksAllTheSameAndDropsTheClientsNotice() {
    link.send(message("{method:'notifications/roots/list_changed'}"));
    server.receive("{id:7,method:'roots/list'}");

    server.sent.expectError("7", -32601, "does not pass this client's roots on");
    client.expectNothing();
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "\"r\":{\"roots\":[]}",
        "\"r\":{\"Roots\":[]}",
        "\"r\":{\"r\\u006fots\":[]}",
        "\"r\":{\"roots\\u0000x\":[]}",
        "\"name\":{\"roots\":[]}"
      })
  void dropsRootsThatAreSentUnaskedHoweverTheyAreSpelled(String result) {
    String request =
        "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"tools/call\",\"params\":{\"inputResponses\":{%s\"name\":{\"action\":\"accept\"}}}}";

    link.send(exactMessage(request.formatted(result + ",")));

    assertThat(server.sent.takeOne()).hasToString(request.formatted(""));
  }
}
