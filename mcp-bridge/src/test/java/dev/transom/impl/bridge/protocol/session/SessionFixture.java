package dev.transom.impl.bridge.protocol.session;

import static dev.transom.testing.Messages.json;
import static dev.transom.testing.Messages.message;
import static dev.transom.testing.Messages.tree;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import dev.transom.testing.Recorder;
import io.vertx.core.Future;
import org.junit.jupiter.api.BeforeEach;

/**
 * One client's session, through a {@link ProtocolNegotiator}, with a server that the test plays.
 */
abstract class SessionFixture extends EventLoopTest {
  static final String INITIALIZE =
      "{id:0,method:'initialize',params:{protocolVersion:'2025-06-18',capabilities:{elicitation:{}}}}";
  static final String REFUSAL = "{id:0,error:{code:-32601,message:'No such method.'}}";

  /** The members of the {@code _meta} that stands for {@link #INITIALIZE}. */
  static final String META =
      "'io.modelcontextprotocol/protocolVersion':'2026-07-28','io.modelcontextprotocol/clientCapabilities':{elicitation:{}}";

  FakeLink server;
  Recorder client;
  Upstream upstream;
  UpstreamSession session;

  @BeforeEach
  void createSession() {
    server = newLink();
    client = newRecorder();
    upstream = Upstream.plain("s", (from, evictable) -> Future.succeededFuture(server));
    session =
        new UpstreamSession(
            context,
            upstream,
            Limits.DEFAULTS,
            ProtocolNegotiator.with(json("{of:'gateway'}")),
            new SessionListener() {
              @Override
              public void onMessage(RpcMessage message) {
                client.onMessage(message);
              }

              @Override
              public void onEnd(RpcException reason) {
                client.onClose(reason);
              }
            });
    session.setListening(true);
  }

  void send(String literal) {
    RpcMessage message = message(literal);
    if (message.isRequest()) {
      session.request(message, client);
    } else {
      session.send(message);
    }
  }

  /** Expects {@code server/discover}, and answers it with this {@code result} or {@code error}. */
  void answerDiscover(String member) {
    RpcMessage discover = server.sent.takeOne();
    assertThat(discover.method()).isEqualTo("server/discover");
    assertThat(tree(discover.params())).isEqualTo(tree("{_meta:{" + META + "}}"));
    server.receive("{id:" + discover.id() + "," + member + "}");
  }

  void refuseInitialize() {
    send(INITIALIZE);
    server.sent.expect(INITIALIZE);
    server.receive(REFUSAL);
  }
}
