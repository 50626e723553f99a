import type { TransomError } from "./TransomError";

/** A way to one peer, which lets nobody else's messages in: a window, or an address on the bus. */
export interface Messenger {
  /** Throws if the data cannot be sent. */
  post(data: unknown): void;
  /** The dialect's handshake is done, with each new document. */
  ready?(): void;
  /** Asks whether the document that was ready is still there. */
  ping?: () => void;
  /** Resolves when there is room for more. */
  drained?(): Promise<void>;
  /** Ends it. Its listener is not called any more. */
  close(): void;
}

export interface MessengerListener {
  onMessage(data: unknown): void;
  /** A document has loaded. An iframe tells of each, and a popup only that it has opened. */
  onLoad(): void;
  /** The peer's document has said goodbye. Another may follow. */
  onUnload(): void;
  /** The document that was asked is still there. */
  onPong?(): void;
  /** Something failed, and the peer goes on. */
  onError(error: TransomError): void;
  /** The peer has gone. Nothing follows. */
  onClose(reason: TransomError): void;
}

/** Opens a wire. It listens from the start, and calls the listener only after it has returned. */
export type MessengerFactory = (listener: MessengerListener) => Messenger;
