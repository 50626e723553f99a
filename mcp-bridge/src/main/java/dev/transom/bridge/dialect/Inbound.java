package dev.transom.bridge.dialect;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a client's body asks for, in whichever dialect it came. */
public sealed interface Inbound {

  /**
   * A message for the server.
   *
   * @param replyId the id under which the client waits for an answer, or null if it does not
   */
  record Relay(Dialect dialect, Message message, @Nullable JsonText replyId) implements Inbound {}

  /**
   * Several bare JSON-RPC messages.
   *
   * @param refusal the answer where the revision has no batches
   */
  record Batch(List<Reading> elements, Failure refusal) implements Inbound {}

  /** A body that the gateway answers itself, if at all. */
  record Local(Dialect dialect, @Nullable JsonText answer, boolean endsSession)
      implements Inbound {}

  /** A body that cannot be relayed. */
  record Refused(Dialect dialect, Reading.Unfit unfit) implements Inbound {}

  /** A message of the setup or the transport handshake. */
  record Phase(String type, @Nullable String version, @Nullable String sessionId)
      implements Inbound {}
}
