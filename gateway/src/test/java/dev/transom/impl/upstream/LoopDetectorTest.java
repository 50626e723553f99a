package dev.transom.impl.upstream;

import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.protocol.InstanceMarker;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LoopDetectorTest extends EventLoopTest {
  private static final ServerConfig SERVER =
      ServerConfig.of("s", new UpstreamSpec.Unsupported(""), null);
  private static final JsonSlice ID = JsonSlice.number(1);

  private final List<ServerConfig> found = new ArrayList<>();
  private FakeLink server;
  private Recorder session;
  private Link link;

  @BeforeEach
  void initialize() {
    LoopDetector detector = new LoopDetector();
    detector.setListener(found::add);
    server = newLink();
    session = newRecorder();
    link = detector.watch(SERVER, server);
    link.open(session);
    link.send(message("{id:1,method:'initialize'}"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aServerThatIsThisGatewayIsClosedAndHasNothing(boolean byItsCatalog) {
    server.receive(
        byItsCatalog
            ? RpcMessage.result(ID, InstanceMarker.addTo(ShallowObject.none()).build())
            : RpcMessage.error(ID, LoopDetector.refusal()));
    assertThat(found).containsExactly(SERVER);
    assertThat(server.closeReason()).isNotNull();
    assertThat(session.takeOne().result().member("capabilities")).hasToString("{}");

    link.send(message("{id:2,method:'tools/list'}"));
    session.expect("{id:2,result:{tools:[]}}");
    link.send(message("{id:3,method:'tools/call',params:{name:'a'}}"));
    session.expectError("3", RpcException.METHOD_NOT_FOUND, "leads back to this gateway");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "{id:1,result:{_meta:{'dev.transom/instance':'another'}}}",
        "{id:1,error:{code:508,message:'its own'}}"
      })
  void anotherServersAnswerPasses(String answer) {
    server.receive(answer);
    session.expect(answer);
    assertThat(found).isEmpty();
  }

  @Test
  void aServerThatHasAnsweredOnceIsNotSkippedForWhatItRelays() {
    server.receive("{id:1,result:{}}");
    server.receive(RpcMessage.error(JsonSlice.number(2), LoopDetector.refusal()));
    assertThat(session.take()).hasSize(2);
    assertThat(found).isEmpty();
  }
}
