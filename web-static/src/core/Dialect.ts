import type { RpcMessage } from "./rpc";
import type { TransomError } from "./TransomError";

/** What a dialect can do with its connection. */
export interface DialectContext<M = RpcMessage> {
  post(data: unknown): void;
  /** The handshake is done. To say so again changes nothing. */
  ready(): void;
  /** The peer has announced itself. If it was ready before, this is a new document. */
  announced(): void;
  /** The peer has stopped, and may start again. */
  stopped(): void;
  deliver(message: M): void;
  emit(event: string, detail: unknown): void;
  fail(error: TransomError): void;
}

/** One way to put messages on a wire. */
export interface Dialect<M = RpcMessage> {
  /** Asks whether the peer listens. Called again and again until it does. */
  probe?: () => void;
  /** Whether to ask before the peer's document is known to have loaded. */
  probeBeforeLoad?: boolean;
  /** Asks a peer that was ready whether it is still there, which `ready` then says. It replaces the wire's. */
  ping?: () => void;
  receive(data: unknown): void;
  send(message: M): void;
}

export type DialectFactory<M = RpcMessage> = (context: DialectContext<M>) => Dialect<M>;
