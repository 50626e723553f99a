import { gatewayUrl } from "../bus/gatewayUrl";
import { ResumableSocket } from "../bus/ResumableSocket";
import type { Token } from "../core/Token";
import { TransomError } from "../core/TransomError";
import type { ServerStatus, TrafficEvent, Viewer } from "./types";

const SERVERS = "watch.servers";
const TRAFFIC = "watch.traffic";
const ACCEPTED = "watch.accepted";

export interface WatchOptions {
  /** For a gateway that has `tokens` or an `issuer`. */
  token?: Token;
  /** Gets the whole list of servers that the viewer may use: at once, and after each change. */
  onServers?(servers: ServerStatus[], viewer: Viewer): void;
  /** Gets calls and refusals as they end. Only with this does the gateway record anything. */
  onTraffic?(events: TrafficEvent[]): void;
  /** The watch has ended for good. It is not called after `close()`. */
  onClose?(error: TransomError): void;
}

/** Watches the gateway at `url`, on a connection of its own, which comes back by itself after a loss. */
export async function watch(url: string | URL, options: WatchOptions): Promise<{ close(): void }> {
  const socket = await ResumableSocket.open(gatewayUrl(url), options.token);
  let pendingRegistration: { resolve(): void; reject(reason: TransomError): void } | undefined;
  socket.onClose = (reason) =>
    pendingRegistration ? pendingRegistration.reject(reason) : options.onClose?.(reason);
  socket.onFrame = ({ type, address, body, failureCode = 502, message = "" }) => {
    if (type === "err") {
      pendingRegistration?.reject(new TransomError(failureCode, message));
    } else if (address === ACCEPTED) {
      pendingRegistration?.resolve();
    } else if (address === SERVERS) {
      const { servers, viewer } = body as { servers: ServerStatus[]; viewer: Viewer };
      options.onServers?.(servers, viewer);
    } else if (address === TRAFFIC) {
      options.onTraffic?.(body as TrafficEvent[]);
    }
  };
  const register = (address: string) =>
    new Promise<void>((resolve, reject) => {
      pendingRegistration = { resolve, reject };
      socket.send({ type: "register", address, replyAddress: ACCEPTED });
    });

  try {
    // Traffic may be refused, and a watch that fails should not have reported anything.
    if (options.onTraffic) {
      await register(TRAFFIC);
    }
    if (options.onServers) {
      await register(SERVERS);
    }
  } catch (error) {
    socket.close();
    throw error;
  }
  pendingRegistration = undefined;
  return { close: () => socket.close() };
}
