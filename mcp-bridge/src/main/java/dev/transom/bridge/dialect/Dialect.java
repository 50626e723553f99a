package dev.transom.bridge.dialect;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.phase.PhaseMessages;
import dev.transom.transports.rpc.Message;

/** How a client wants its messages. */
public interface Dialect {
  Dialect JSON_RPC = Message::text;
  Dialect PHASES = PhaseMessages::wrap;

  JsonText write(Message message);
}
