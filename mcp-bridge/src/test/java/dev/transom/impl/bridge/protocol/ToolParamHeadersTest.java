package dev.transom.impl.bridge.protocol;

import static dev.transom.testing.Messages.message;
import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import dev.transom.testing.TestLimits;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class ToolParamHeadersTest extends EventLoopTest {
  @Test
  void forgetsItsToolsWhenMemoryRunsOutAndAsksForThemAgain() {
    Limits limits = TestLimits.withBufferBytes(100_000);
    List<RpcMessage> asked = new ArrayList<>();
    ToolParamHeaders tools =
        new ToolParamHeaders(
            vertx,
            "s",
            limits,
            request -> {
              asked.add(request);
              return Future.succeededFuture(message("{id:1,result:{}}"));
            });
    RpcMessage call = message("{id:1,method:'tools/call',params:{name:'add'}}");
    tools.recordTools(
        message("{id:1,result:{tools:[{name:'add'},{name:'%s'}]}}".formatted("x".repeat(40_000))));
    tools.awaitSchema(call);
    assertThat(asked).isEmpty();

    new MemoryReservation(context, limits, () -> {}).set(40_000);
    runTasks();
    tools.awaitSchema(call);

    assertThat(asked).hasSize(1);
  }
}
