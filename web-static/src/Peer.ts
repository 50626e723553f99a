import type { InnerMessage, OuterMessage } from "./phases";
import type { TransomError } from "./TransomError";

/** The inner side of the phases: a window, or a server's address on the event bus. */
export interface Peer {
  send(message: OuterMessage): Promise<void>;
  /** Ends it. Its listener is not called any more. */
  close(): void;
}

export interface PeerListener {
  onMessage(message: InnerMessage): void;
  /** Something failed, and the peer goes on. */
  onError(error: TransomError): void;
  /** The peer has gone. Nothing follows. */
  onClose(reason: TransomError): void;
}

/** Opens a peer. It listens from the start, because the inner side speaks first. */
export type OpenPeer = (listener: PeerListener) => Peer;
