package dev.transom.impl.bridge.sdk;

import dev.transom.impl.bridge.protocol.session.ProtocolNegotiator;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.transport.flow.PausableQueue;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One client's sessions with a server, one after another, on one event loop. When a session has
 * ended, by a crash or by idling, the next request opens another with the same {@code initialize}.
 */
final class RenewingSession implements UpstreamSession.Listener {
  private final Context context;
  private final Supplier<Upstream> finder;
  private final Limits limits;
  private final Consumer<RpcMessage> toClient;
  private final PausableQueue senders = new PausableQueue();
  private @Nullable Upstream server;
  private @Nullable UpstreamSession session;
  private @Nullable UpstreamSession previous;
  private @Nullable RpcMessage initialize;
  private boolean paused;

  /** Asks {@code finder} until it has an answer, so a published name stays with one origin. */
  RenewingSession(
      Context context, Supplier<Upstream> finder, Limits limits, Consumer<RpcMessage> toClient) {
    this.context = context;
    this.finder = finder;
    this.limits = limits;
    this.toClient = toClient;
  }

  /** Relays a message, and calls {@code onRoom} when there is room for the next. */
  void send(RpcMessage message, Runnable onRoom) {
    if (message.isRequest()) {
      request(message);
    } else if (session != null) {
      session.send(message);
    }
    onDrain();
    senders.add(onRoom);
  }

  private void request(RpcMessage request) {
    if (request.is(RpcMessage.INITIALIZE)) {
      initialize = request;
    }
    try {
      (session == null ? open(request) : session).request(request, toClient);
    } catch (RpcException noServer) {
      toClient.accept(RpcMessage.error(request.id(), noServer));
    }
  }

  private UpstreamSession open(RpcMessage first) {
    if (server == null) {
      server = finder.get();
    }
    UpstreamSession opened =
        new UpstreamSession(
            context,
            server,
            limits,
            ProtocolNegotiator.with(ProtocolNegotiator.GATEWAY_PARAMS),
            this);
    session = opened;
    if (previous != null) {
      opened.continueFrom(previous);
    }
    opened.setListening(true);
    opened.setPaused(paused);
    if (initialize != null && !first.is(RpcMessage.INITIALIZE)) {
      opened.request(initialize, welcome -> {});
      opened.send(RpcMessage.call(null, RpcMessage.INITIALIZED, null));
    }
    return opened;
  }

  void setPaused(boolean paused) {
    this.paused = paused;
    if (session != null) {
      session.setPaused(paused);
    }
  }

  /** Ends the present session, if there is one, and fails its calls. */
  void end(RpcException reason) {
    if (session != null) {
      session.end(reason);
    }
  }

  @Override
  public void onMessage(RpcMessage message) {
    toClient.accept(message);
  }

  @Override
  public void onDrain() {
    senders.setPaused(session != null && session.writeQueueFull());
  }

  @Override
  public void onEnd(RpcException reason) {
    previous = session;
    session = null;
    onDrain();
  }
}
