package dev.transom.impl.bridge.dialect;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.phase.PhaseMessages;
import dev.transom.impl.transport.rpc.RpcMessage;

/** Encodes messages in the format that a client uses. */
public interface Dialect {
  Dialect JSON_RPC = RpcMessage::text;
  Dialect PHASES = PhaseMessages::wrap;

  JsonSlice write(RpcMessage message);
}
