import type { DialectFactory } from "../core/Dialect";
import { isResponse, isRpc } from "../core/rpc";

const PROBE = "transom-probe-";

/** Bare JSON-RPC. It has no handshake, so the peer is pinged until it shows that it listens. */
export const jsonrpc: DialectFactory = (peer) => {
  let probes = 0;
  return {
    probe: () => peer.post({ jsonrpc: "2.0", id: `${PROBE}${++probes}`, method: "ping" }),
    send: (message) => peer.post(message),
    receive(data) {
      if (isRpc(data)) {
        peer.ready();
        if (!isResponse(data) || !String(data.id).startsWith(PROBE)) {
          peer.deliver(data);
        }
      }
    },
  };
};
