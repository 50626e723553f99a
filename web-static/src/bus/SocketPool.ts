import type { Token } from "../core/Token";
import type { TransomError } from "../core/TransomError";
import type { BusFrame } from "./BusFrame";
import type { Reviver } from "./Reviver";
import { ResumableSocket } from "./ResumableSocket";

/** The exclusive use of one address on one socket. */
export interface AddressLease {
  socket: ResumableSocket;
  onFrame?: (frame: BusFrame) => void;
  onLost?: (reason: TransomError) => void;
  /** Frees the address, and tells the gateway with a frame of this type. */
  release(type: string): void;
}

/** Returns the reply address for an address. No server's address starts with this prefix. */
export const replyAddressOf = (address: string) => `reply.${address}`;

/**
 * A pool of sockets to one gateway. A socket has one session with each server, so a second socket
 * is opened only when a page wants two sessions with the same server.
 */
export class SocketPool {
  readonly #leases = new Map<ResumableSocket, Map<string, AddressLease>>();
  readonly #closed = new AbortController();

  constructor(
    readonly gateway: URL,
    readonly token?: Token,
    readonly reviver?: Reviver,
  ) {}

  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  async addSocket(): Promise<void> {
    const socket = await ResumableSocket.open(this.gateway, this.token);
    const leases = new Map<string, AddressLease>();
    socket.reviver = this.reviver;
    socket.onFrame = (frame) =>
      leases.get(frame.address?.replace(/^reply\./, "") ?? "")?.onFrame?.(frame);
    socket.onClose = (reason) => {
      this.#leases.delete(socket);
      [...leases.values()].forEach((lease) => lease.onLost?.(reason));
    };
    this.#leases.set(socket, leases);
    if (this.signal.aborted) {
      socket.close();
    }
  }

  /**
   * Reserves an address on a socket where it is free, and opens another socket if there is none.
   */
  async lease(address: string): Promise<AddressLease> {
    this.signal.throwIfAborted();
    for (const [socket, leases] of this.#leases) {
      if (!leases.has(address)) {
        const lease: AddressLease = {
          socket,
          release(type) {
            if (leases.get(address) === lease) {
              leases.delete(address);
              socket.send({ type, address });
            }
          },
        };
        leases.set(address, lease);
        return lease;
      }
    }
    await this.addSocket();
    return this.lease(address);
  }

  close(reason: TransomError): void {
    this.#closed.abort(reason);
    for (const socket of [...this.#leases.keys()]) {
      socket.close();
      socket.onClose(reason);
    }
  }
}
