import type { Token } from "../core/Token";
import type { TransomError } from "../core/TransomError";
import type { BusFrame } from "./BusFrame";
import type { Reviver } from "./Reviver";
import { ResumableSocket } from "./ResumableSocket";

/** The use of one address on one socket. */
export interface AddressLease {
  socket: ResumableSocket;
  onFrame?: (frame: BusFrame) => void;
  onLost?: (reason: TransomError) => void;
  /** Sends the frame that ends the use, and frees the address. */
  release(type: string): void;
}

/** The reply address that goes with an address. No server's address begins so. */
export const replyAddressOf = (address: string) => `reply.${address}`;

/**
 * The sockets to one gateway. A socket has one session with each server, so one is enough until a
 * page wants two sessions with the same server.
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
