package dev.transom.impl.transport.link;

import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.FakeLink;
import org.junit.jupiter.api.Test;

class LinkPumpTest extends EventLoopTest {
  private static final RpcMessage LARGE =
      message("{method:'m',params:{text:'" + "x".repeat(1 << 20) + "'}}");

  @Test
  void twoLinksThatPauseEachOtherAreFreedOnceBothPeersHaveLeft() {
    FakeLink client = newLink();
    CrossContextLink server = new CrossContextLink(context, context, Limits.DEFAULTS);
    LinkPump.join(client, server);
    client.fill();
    server.peer().send(LARGE);
    server.peer().send(LARGE);
    for (int i = 0; i < 100 && !client.paused(); i++) {
      client.receive(LARGE);
    }
    assertThat(client.paused()).isTrue();

    server.peer().close(RpcException.unavailable("The server has left."));
    client.disconnect(RpcException.unavailable("The client has left."));

    assertThat(client.closeReason()).isNotNull();
    assertThat(MemoryReservation.total(vertx)).isZero();
  }
}
