import type { OpenPeer, PeerListener } from "../Peer";
import { isInnerMessage } from "../phases";
import { TransomError } from "../TransomError";
import type { Frame } from "./Frame";
import { Socket } from "./Socket";

interface Line {
  socket: Socket;
  /** By address. */
  sessions: Map<string, (frame: Frame) => void>;
  listeners: Set<PeerListener>;
}

/**
 * The sockets to one gateway. A socket has one session with each server, so one is enough until a
 * page wants two sessions with the same server.
 */
export class Bus {
  readonly #lines = new Set<Line>();

  constructor(readonly gateway: URL) {}

  async dial(): Promise<Line> {
    const line: Line = {
      socket: await Socket.open(this.gateway),
      sessions: new Map(),
      listeners: new Set(),
    };
    line.socket.onFrame = (frame) => line.sessions.get(frame.address ?? "")?.(frame);
    line.socket.onClose = (reason) => {
      this.#lines.delete(line);
      for (const listener of [...line.listeners]) {
        listener.onClose(reason);
      }
    };
    this.#lines.add(line);
    return line;
  }

  /** Reserves a server's address on some socket, for the peer that the result opens. */
  async reserve(server: string): Promise<OpenPeer> {
    const address = `mcp.${server}`;
    const line =
      [...this.#lines].find(({ sessions }) => !sessions.has(address)) ?? (await this.dial());
    if (line.sessions.has(address)) {
      return this.reserve(server);
    }
    line.sessions.set(address, () => undefined);
    const { socket, sessions, listeners } = line;
    return (listener) => {
      sessions.set(address, receiver(listener));
      listeners.add(listener);
      socket.send({ type: "register", address, headers: { phase: "transport" } });
      return {
        send(body) {
          socket.send({ type: "send", address, body });
          return socket.drained();
        },
        close() {
          if (listeners.delete(listener)) {
            sessions.delete(address);
            socket.send({ type: "end", address });
          }
        },
      };
    };
  }

  close(): void {
    for (const { socket } of this.#lines) {
      socket.close();
    }
    this.#lines.clear();
  }
}

/** What comes before the announcement was meant for the address's previous session. */
function receiver(listener: PeerListener): (frame: Frame) => void {
  let announced = false;
  return ({ type, body, failureType, failureCode = 502, message = "" }) => {
    if (isInnerMessage(body)) {
      announced ||= body.type === "MCP_TRANSPORT_HANDSHAKE";
      if (announced) {
        listener.onMessage(body);
      }
    } else if (type === "err" && (announced || isAboutAddress(failureType, failureCode))) {
      listener.onError(new TransomError(failureCode, message));
    }
  };
}

function isAboutAddress(failureType: string | undefined, code: number): boolean {
  return failureType === "REFUSED" && (code === 403 || code === 404);
}
