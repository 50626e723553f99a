package dev.transom.bridge.session;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import io.vertx.core.Future;

/**
 * What the revisions of MCP ask of a session: how it begins, and what is translated on the way to
 * and from its link.
 */
public interface Protocol {
  /** Returns the response to a client's {@code initialize}. */
  Future<Message> initialize(Message request);

  /** Completes when the server is ready for calls. */
  Future<?> ready();

  default Future<?> readyFor(Message message) {
    return ready();
  }

  /** Tells whether the limits on a call's time hold for this request. */
  boolean isTimed(Message request);

  void toServer(Message message);

  void fromServer(Message message);

  /** The session has ended. */
  default void stop() {}

  /** The session, as its protocol sees it. */
  interface Host {
    Context context();

    Server server();

    Limits limits();

    Future<?> connect();

    /** Makes a call of the gateway's own, ahead of the client's. A failure is an error response. */
    Future<Message> ask(String method, JsonText params);

    Future<Message> ask(Message request);

    /** Sends a message on the link, as it is. */
    void write(Message message);

    /** Takes a message as the server's. */
    void receive(Message message);

    void end(Failure reason);
  }
}
