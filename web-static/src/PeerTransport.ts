import { SETUP_REQUIRED } from "./handshakes";
import type { Peer, PeerListener } from "./Peer";
import { TransomError } from "./TransomError";
import type { JsonRpcMessage, Transport } from "./Transport";

/** Finds a peer and takes it through the phases, unless `signal` aborts first. */
export type Establish = (listener: PeerListener, signal: AbortSignal) => Promise<Peer>;

/** An SDK transport over a peer in its transport phase. */
export class PeerTransport implements Transport {
  onmessage?: (message: JsonRpcMessage) => void;
  onerror?: (error: Error) => void;
  onclose?: () => void;

  readonly #establish: Establish;
  readonly #owner: AbortSignal;
  readonly #closed = new AbortController();
  readonly #close = () => void this.close();
  #peer?: Promise<Peer>;

  /** @param owner Closes the transport when it aborts. */
  constructor(establish: Establish, owner: AbortSignal) {
    this.#establish = establish;
    this.#owner = owner;
  }

  async start(): Promise<void> {
    if (this.#peer || this.#closed.signal.aborted) {
      throw new TransomError(400, "A transport can be started only once. Make a new one.");
    }
    this.#owner.throwIfAborted();
    this.#owner.addEventListener("abort", this.#close);
    const fail = (reason: TransomError) => {
      this.onerror?.(reason);
      this.#close();
    };
    this.#peer = this.#establish(
      {
        onMessage: (message) => {
          if (message.type === "MCP_MESSAGE") {
            this.onmessage?.(message.payload);
          } else if (message.type === "MCP_SETUP_REQUIRED") {
            fail(new TransomError(SETUP_REQUIRED, message.message));
          }
        },
        onError: (error) => this.onerror?.(error),
        onClose: fail,
      },
      this.#closed.signal,
    );
    try {
      await this.#peer;
    } catch (error) {
      this.#close();
      throw error;
    }
  }

  async send(message: JsonRpcMessage): Promise<void> {
    if (!this.#peer) {
      throw new TransomError(400, "The transport has not been started. Call start() first.");
    }
    const peer = await this.#peer;
    this.#closed.signal.throwIfAborted();
    await peer.send({ type: "MCP_MESSAGE", payload: message });
  }

  async close(): Promise<void> {
    if (this.#closed.signal.aborted) {
      return;
    }
    this.#closed.abort(new TransomError(502, "The transport is closed."));
    this.#owner.removeEventListener("abort", this.#close);
    (await this.#peer?.catch(() => undefined))?.close();
    this.onclose?.();
  }
}
