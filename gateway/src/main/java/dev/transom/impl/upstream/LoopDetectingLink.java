package dev.transom.impl.upstream;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.bridge.protocol.InstanceMarker;
import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.ForwardingLink;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Looks at a server's first result. If that shows the server to be this gateway, it closes the link
 * and answers as a server that has nothing, so that no list fails and none calls itself.
 */
final class LoopDetectingLink extends ForwardingLink {
  /** A session sends only a few requests before its first result. */
  private static final int MAX_EARLY_REQUESTS = 16;

  private final Runnable onLoop;
  private final Map<IdKey, RpcMessage> early = new LinkedHashMap<>(2);
  private State state = State.UNKNOWN;

  private enum State {
    UNKNOWN,
    OTHER_SERVER,
    LOOP,
    CLOSED
  }

  LoopDetectingLink(Link link, Runnable onLoop) {
    super(link);
    this.onLoop = onLoop;
  }

  @Override
  public void send(RpcMessage message) {
    if (state != State.LOOP) {
      if (state == State.UNKNOWN && message.isRequest() && early.size() < MAX_EARLY_REQUESTS) {
        early.put(IdKey.of(message.id().copy()), emptyAnswer(message));
      }
      super.send(message);
    } else if (message.isRequest()) {
      Context context = requireNonNull(Vertx.currentContext());
      RpcMessage answer = emptyAnswer(message);
      context.runOnContext(v -> deliverInPlace(answer));
    }
  }

  private static RpcMessage emptyAnswer(RpcMessage request) {
    JsonSlice id = request.id().copy();
    if (request.is(RpcMessage.INITIALIZE)) {
      return RpcMessage.result(
          id,
          McpRevision.initializeResult(request, ShallowObject.none(), McpRevision.GATEWAY).build());
    } else if (request.is(RpcMessage.LIST_TOOLS)) {
      return RpcMessage.result(id, JsonSlice.of("{\"tools\":[]}"));
    }
    return RpcMessage.error(
        id, RpcException.methodNotFound("The server is skipped: it leads back to this gateway."));
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (state == State.UNKNOWN && message.isResponse()) {
      RpcException failure = message.failure();
      if (failure == null ? InstanceMarker.isIn(message) : LoopDetector.isRefusal(failure)) {
        takeOver();
        return;
      } else if (failure == null) {
        state = State.OTHER_SERVER;
        early.clear();
      } else {
        early.remove(IdKey.of(message.id()));
      }
    }
    super.onMessage(message);
  }

  private void takeOver() {
    state = State.LOOP;
    closeNext(EndReasons.clientLeft());
    List<RpcMessage> answers = List.copyOf(early.values());
    early.clear();
    answers.forEach(this::deliverInPlace);
    onLoop.run();
  }

  private void deliverInPlace(RpcMessage answer) {
    if (state == State.LOOP) {
      super.onMessage(answer);
    }
  }

  @Override
  public boolean writeQueueFull() {
    return state != State.LOOP && super.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    if (state != State.LOOP) {
      super.setPaused(paused);
    }
  }

  @Override
  public void close(RpcException reason) {
    if (state != State.LOOP) {
      super.close(reason);
    }
    state = State.CLOSED;
  }
}
