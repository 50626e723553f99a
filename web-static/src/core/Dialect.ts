import type { RpcMessage } from "./rpc";
import type { TransomError } from "./TransomError";

/** The operations that a dialect can perform on its connection. */
export interface DialectContext<M = RpcMessage> {
  post(data: unknown): void;
  /** Reports that the handshake is done. Calling it again has no effect. */
  ready(): void;
  /** Reports that the peer announced itself. If it was already ready, this is a new document. */
  announced(): void;
  /** Reports that the peer has stopped. It may start again. */
  stopped(): void;
  deliver(message: M): void;
  emit(event: string, detail: unknown): void;
  fail(error: TransomError): void;
}

/** A message format and its handshake, such as bare JSON-RPC or Parley envelopes. */
export interface Dialect<M = RpcMessage> {
  /** Checks whether the peer is listening. Called repeatedly until the peer is ready. */
  probe?: () => void;
  /** Whether to probe before the peer's document is known to have loaded. */
  probeBeforeLoad?: boolean;
  /**
   * Checks that a ready peer is still there. On its answer the dialect calls `ready`. Used in place
   * of the messenger's `ping`.
   */
  ping?: () => void;
  receive(data: unknown): void;
  send(message: M): void;
}

/** Creates a dialect for one connection. */
export type DialectFactory<M = RpcMessage> = (context: DialectContext<M>) => Dialect<M>;
