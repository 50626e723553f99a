import { isRecord } from "../core/isRecord";
import { TransomError } from "../core/TransomError";
import type { MessengerFactory } from "../core/Messenger";
import type { SocketPool } from "./SocketPool";

/**
 * A messenger to a server of the gateway, over the event bus. The gateway plays the frame's side of
 * the phases.
 */
export async function busMessenger(pool: SocketPool, server: string): Promise<MessengerFactory> {
  const address = `mcp.${server}`;
  const lease = await pool.lease(address);
  const { socket } = lease;
  return (listener) => {
    // Frames that arrive before the handshake belong to the address's previous session.
    let announced = false;
    lease.onFrame = ({ type, body, failureType, failureCode = 502, message = "" }) => {
      announced ||= isRecord(body) && body.type === "MCP_TRANSPORT_HANDSHAKE";
      const isAddressRefused =
        failureType === "REFUSED" && [401, 403, 404, 429].includes(failureCode);
      if (type === "rec" && announced) {
        listener.onMessage(body);
      } else if (type === "err" && (announced || isAddressRefused)) {
        listener.onError(new TransomError(failureCode, message));
      }
    };
    lease.onLost = (reason) => listener.onClose(reason);
    socket.send({ type: "register", address, headers: { phase: "transport" } });
    return {
      post: (body) => lease.send(body),
      drained: () => socket.drained(),
      close: () => lease.release("end"),
    };
  };
}
