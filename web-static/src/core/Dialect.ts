import type { Rpc } from "./rpc";
import type { TransomError } from "./TransomError";

/** What a dialect can do with its connection. */
export interface Peer {
  post(data: unknown): void;
  /** The handshake is done. To say so again changes nothing. */
  ready(): void;
  /** The peer has announced itself. If it was ready before, this is a new document. */
  announced(): void;
  /** The peer has stopped, and may start again. */
  stopped(): void;
  deliver(message: Rpc): void;
  emit(event: string, detail: unknown): void;
  fail(error: TransomError): void;
}

/** One way to put MCP on a wire. */
export interface Dialect {
  /** Asks whether the peer listens. Called again and again until it does. */
  probe?(): void;
  receive(data: unknown): void;
  send(message: Rpc): void;
}

export type Speak = (peer: Peer) => Dialect;
