package dev.transom.impl.bridge.session;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;

/** Adapts a session to the revisions of its two ends: how it begins, and what is translated. */
public interface ProtocolAdapter {
  /** Returns the response to a client's {@code initialize}. */
  Future<RpcMessage> initialize(RpcMessage request);

  /** Completes when the server is ready for calls. */
  Future<?> ready();

  default Future<?> readyFor(RpcMessage message) {
    return ready();
  }

  /** Tells whether the limits on a call's time hold for this request. */
  boolean isTimed(RpcMessage request);

  void toServer(RpcMessage message);

  void fromServer(RpcMessage message);

  /** Called when the session has ended. */
  default void stop() {}

  /** The session, as its adapter sees it. */
  interface Host {
    Context context();

    Upstream server();

    Limits limits();

    Future<?> connect();

    /** Makes a call of the gateway's own, ahead of the client's. A failure is an error response. */
    Future<RpcMessage> request(String method, JsonSlice params);

    Future<RpcMessage> request(RpcMessage request);

    /** Sends a message on the link, as it is. */
    void write(RpcMessage message);

    /** Takes a message as the server's. */
    void receive(RpcMessage message);

    void end(RpcException reason);
  }
}
