package dev.transom.impl.upstream;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.config.GatewayConfig;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.config.UpstreamSpec;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.ServerStatus.State;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HealthTrackingLinkTest {
  private static final JsonSlice ID = JsonSlice.of("1");

  private final GatewayConfig config =
      GatewayConfig.EMPTY.withServer(
          "s", new UpstreamSpec.BuiltIn((context, owner) -> Future.failedFuture("not connected")));
  private final ServerConfig server = config.servers().get(0);
  private final ServerHealthRegistry health = new ServerHealthRegistry(() -> config, () -> {});
  private final UpstreamLog log = new UpstreamLog("s", List.of());
  private final HealthTrackingLink link =
      new HealthTrackingLink(health, server, null, log, () -> SecretRedactor.NONE);
  private final Recorder recorder = new Recorder();

  @BeforeEach
  void openTheLinkToAServerThatAnswers() {
    link.wrap(recorder).open(recorder);
    link.onMessage(RpcMessage.result(ID, JsonSlice.of("{}")));
    recorder.received.clear();
  }

  @ParameterizedTest
  @ValueSource(ints = {401, 403, 502})
  void aServersOwnErrorInTheGatewaysWordsIsOnlyRelayed(int code) {
    RpcMessage error = errorFromTheServer(code);
    link.onMessage(error);
    assertThat(recorder.received).containsExactly(error);
    assertThat(state()).isEqualTo(State.IDLE);
  }

  @ParameterizedTest
  @ValueSource(ints = {401, 403, 502})
  void theGatewaysErrorAboutTheServerMarksItFailedUnderAnyId(int code) {
    RpcMessage error =
        RpcMessage.error(ID, log.errors().failure(code, "is down.")).withId(JsonSlice.of("2"));
    link.onMessage(error);
    assertThat(recorder.received).containsExactly(error);
    assertThat(state()).isEqualTo(State.FAILED);
  }

  @Test
  void aCloseWithTheServersOwnErrorDoesNotMarkItFailed() {
    link.onClose(errorFromTheServer(502).failure());
    assertThat(state()).isEqualTo(State.IDLE);
  }

  @Test
  void aCloseForAReasonInTheGatewayDoesNotMarkTheServerFailed() {
    link.onClose(new RpcException(RpcException.UNAVAILABLE, "The gateway is stopping."));
    assertThat(state()).isEqualTo(State.IDLE);
  }

  @Test
  void aCloseWithTheGatewaysErrorAboutTheServerMarksItFailed() {
    link.onClose(log.errors().failure(RpcException.BAD_GATEWAY, "has exited."));
    assertThat(state()).isEqualTo(State.FAILED);
  }

  private State state() {
    return health.status(server).state();
  }

  private static RpcMessage errorFromTheServer(int code) {
    String text =
        """
        {"jsonrpc":"2.0","id":1,"error":{"code":%d,"message":"The server \\"s\\" is down."}}\
        """;
    return (RpcMessage) RpcMessage.read(JsonSlice.of(text.formatted(code)), Limits.DEFAULTS);
  }

  /** Stands on both sides of the link, and records what is relayed to the client. */
  private static final class Recorder implements Link, Link.Listener {
    final List<RpcMessage> received = new ArrayList<>();

    @Override
    public void onMessage(RpcMessage message) {
      received.add(message);
    }

    @Override
    public void onDrain() {}

    @Override
    public void onClose(RpcException reason) {}

    @Override
    public void open(Listener listener) {}

    @Override
    public void send(RpcMessage message) {}

    @Override
    public boolean writeQueueFull() {
      return false;
    }

    @Override
    public void setPaused(boolean paused) {}

    @Override
    public void close(RpcException reason) {}
  }
}
