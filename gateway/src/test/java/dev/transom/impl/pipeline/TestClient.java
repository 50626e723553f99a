package dev.transom.impl.pipeline;

import static dev.transom.testing.Messages.message;

import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.session.SessionListener;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.Recorder;
import io.vertx.core.Context;
import java.util.ArrayList;
import java.util.List;

/** An endpoint that only notes what it is given. */
final class TestClient implements Responder, SessionListener {
  final Recorder received;
  final List<Integer> refusals = new ArrayList<>();
  final ClientSession session;
  CallSource source;
  RpcException endReason;
  Runnable onAnswer = () -> {};

  TestClient(ClientSessions sessions, Context context, CallSource source, Recorder received) {
    this.received = received;
    this.source = source;
    this.session = sessions.open(context, () -> this.source, this);
    session.setListening(true, false);
  }

  void send(String literal) {
    send(message(literal));
  }

  void send(RpcMessage message) {
    if (RequestMeta.isSessionless(message)) {
      session.dispatchSessionless(message, source, this);
    } else {
      session.dispatch(message, source, this);
    }
  }

  @Override
  public void onNotification(RpcMessage notification) {
    received.accept(notification);
  }

  @Override
  public void onResponse(RpcMessage response) {
    received.accept(response);
    onAnswer.run();
  }

  @Override
  public void onRefusal(RpcMessage refused, RpcException reason) {
    refusals.add(reason.code());
  }

  @Override
  public void onMessage(RpcMessage message) {
    received.accept(message);
  }

  @Override
  public void onEnd(RpcException reason) {
    endReason = reason;
  }
}
