package dev.transom.impl.bridge.dialect;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What a client's body asks for, in whichever dialect it came. */
public sealed interface DecodedBody {

  /**
   * A message for the server.
   *
   * @param replyId the id under which the client waits for an answer, or null if it does not
   */
  record Forward(Dialect dialect, RpcMessage message, @Nullable JsonSlice replyId)
      implements DecodedBody {}

  /**
   * Several bare JSON-RPC messages.
   *
   * @param refusal the answer where the revision has no batches
   */
  record Batch(List<DecodeResult> elements, RpcException refusal) implements DecodedBody {}

  /** A body that the gateway answers itself, if at all. */
  record Local(Dialect dialect, @Nullable JsonSlice answer, boolean endsSession)
      implements DecodedBody {}

  /** A body that cannot be relayed. */
  record Refused(Dialect dialect, DecodeResult.Invalid invalid) implements DecodedBody {}

  /** A message of the setup or the transport handshake. */
  record Phase(String type, @Nullable String version, @Nullable String sessionId)
      implements DecodedBody {}
}
