package dev.transom.impl.bridge.protocol;

import static dev.transom.testing.Messages.message;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class McpHeadersLinkTest extends EventLoopTest {
  private static final String META =
      "_meta:{'io.modelcontextprotocol/protocolVersion':'2026-07-28','io.modelcontextprotocol/clientCapabilities':{}}";
  private static final String CALL =
      "{id:1,method:'tools/call',params:{name:'t',arguments:{region:'eu'}," + META + "}}";
  private static final String CANCEL = "{method:'notifications/cancelled',params:{requestId:1}}";
  private static final String MISMATCH = "{id:1,error:{code:-32020,message:'Mismatch.'}}";

  private FakeLink server;
  private Recorder received;
  private Link link;
  private Function<RpcMessage, Map<String, String>> headers;

  @BeforeEach
  void open() {
    server = newLink();
    received = newRecorder();
    link =
        new McpHeadersLink(
            vertx,
            "s",
            Limits.DEFAULTS,
            given -> {
              headers = given;
              return server;
            });
    link.open(received);
  }

  private static String list(String id) {
    return "{id:'" + id + "',method:'tools/list',params:{" + META + "}}";
  }

  private static String tools(String id, String header) {
    return "{id:'%s',result:{tools:[{name:'t',inputSchema:{properties:{region:{'x-mcp-header':'%s'}}}}]}}"
        .formatted(id, header);
  }

  private void callAfterListing() {
    link.send(message(CALL));
    server.sent.expect(list("transom-tools-1"));
    server.receive(tools("transom-tools-1", "Region"));
    server.sent.expect(CALL);
    received.expectNothing();
  }

  @Test
  void listsTheToolsBeforeTheFirstCallToFindItsHeaders() {
    callAfterListing();

    assertThat(headers.apply(message(CALL)))
        .isEqualTo(
            Map.of(
                "MCP-Protocol-Version",
                "2026-07-28",
                "Mcp-Method",
                "tools/call",
                "Mcp-Name",
                "t",
                "Mcp-Param-Region",
                "eu"));
  }

  @Test
  void learnsFromTheClientsOwnList() {
    link.send(message(list("own")));
    server.receive(tools("own", "Region"));
    link.send(message(CALL));

    server.sent.expect(list("own"), CALL);
    received.expect(tools("own", "Region"));
    assertThat(headers.apply(message(CALL))).containsEntry("Mcp-Param-Region", "eu");
  }

  @Test
  void leavesOutEachToolWithAnInvalidAnnotation() {
    List<String> invalid =
        List.of(
            "{properties:{a:{'x-mcp-header':''}}}",
            "{properties:{a:{'x-mcp-header':'two words'}}}",
            "{properties:{a:{'x-mcp-header':7}}}",
            "{properties:{a:{'x-mcp-header':'A'},b:{properties:{c:{'x-mcp-header':'a'}}}}}",
            "{properties:{a:{type:'number','x-mcp-header':'A'}}}",
            "{properties:{a:{type:'null','x-mcp-header':'A'}}}",
            "{properties:{a:{type:['string','object'],'x-mcp-header':'A'}}}",
            "{properties:{a:{items:{type:'string','x-mcp-header':'A'}}}}",
            "{anyOf:[{properties:{a:{type:'string','x-mcp-header':'A'}}}]}",
            "{'$defs':{a:{type:'string','x-mcp-header':'A'}}}",
            "{'x-mcp-header':'A'}");
    String valid =
        "{name:'v',inputSchema:{properties:{'x-mcp-header':{default:{'x-mcp-header':''}},"
            + "a:{properties:{b:{type:['integer','null'],'x-mcp-header':'B'}}}}}}";
    for (String schema : invalid) {
      link.send(message(list("own")));
      server.receive(
          "{id:'own',result:{tools:[{name:'i',inputSchema:%s},%s],ttlMs:5}}"
              .formatted(schema, valid));
      received.expect("{id:'own',result:{tools:[" + valid + "],ttlMs:5}}");
    }
  }

  @Test
  void leavesTheMessagesOfASessionAlone() {
    String call = "{id:1,method:'tools/call',params:{name:'t'}}";
    link.send(message(call));

    server.sent.expect(call);
    assertThat(headers.apply(message(call))).isNull();
  }

  @Test
  void repeatsARefusedCallOnceIfANewerSchemaChangesItsHeaders() {
    callAfterListing();

    server.receive(MISMATCH);
    server.receive(tools("transom-tools-2", "Zone"));
    server.sent.expect(list("transom-tools-2"), CALL);
    received.expectNothing();

    server.receive(MISMATCH);
    server.sent.expectNothing();
    received.expect(MISMATCH);
  }

  @Test
  void relaysTheRefusalIfTheSchemaIsUnchanged() {
    callAfterListing();

    server.receive(MISMATCH);
    server.receive(tools("transom-tools-2", "Region"));

    server.sent.expect(list("transom-tools-2"));
    received.expect(MISMATCH);
  }

  @Test
  void aCallThatIsCancelledWhileItWaitsForTheListIsNeverSent() {
    link.send(message(CALL));
    link.send(message(CANCEL));
    server.receive(tools("transom-tools-1", "Region"));

    server.sent.expect(list("transom-tools-1"));
  }

  @Test
  void sendsTheCallAnywayIfTheListTakesFiveSeconds() {
    link.send(message(CALL));
    clock.advance(ofMillis(4999));
    server.sent.expect(list("transom-tools-1"));

    clock.advance(ofMillis(1));

    server.sent.expect(CALL);
  }

  @Test
  void aCancelledCallIsNotRepeated() {
    callAfterListing();

    link.send(message(CANCEL));
    server.receive(MISMATCH);

    server.sent.expect(CANCEL);
  }

  @Test
  void isFullWhileALargeCallWaitsForTheList() {
    link.send(message(CALL.replace("eu", "x".repeat(Limits.DEFAULTS.queueBytes()))));
    assertThat(link.writeQueueFull()).isTrue();

    server.receive("{id:'transom-tools-1',result:{tools:[]}}");

    assertThat(link.writeQueueFull()).isFalse();
    assertThat(received.drains()).isEqualTo(1);
  }
}
