import type { TransomError } from "./TransomError";

/**
 * Exchanges messages with exactly one peer, which is a window or an address on the event bus.
 * Messages from anyone else are ignored.
 */
export interface Messenger {
  /** Sends data to the peer. Throws if it cannot be sent. */
  post(data: unknown): void;
  /** Called when the dialect's handshake is done, once for each new document. */
  ready?(): void;
  /** Checks that the document that was ready is still there. Its answer calls `onPong`. */
  ping?: () => void;
  /** Resolves when the send buffer has room for more. */
  drained?(): Promise<void>;
  /** Closes the messenger. Its listener is not called after that. */
  close(): void;
}

/** Receives a messenger's messages and the changes of the peer's state. */
export interface MessengerListener {
  onMessage(data: unknown): void;
  /** A document has loaded. An iframe reports every load, and a popup only that it has opened. */
  onLoad(): void;
  /** The peer's document has reported that it is unloading. Another may follow. */
  onUnload(): void;
  /** The document has answered a ping. */
  onPong?(): void;
  /** Something failed, but the peer is still there. */
  onError(error: TransomError): void;
  /** The peer is gone. No further calls follow. */
  onClose(reason: TransomError): void;
}

/**
 * Creates a messenger. It listens immediately, but calls the listener only after this has returned.
 */
export type MessengerFactory = (listener: MessengerListener) => Messenger;
