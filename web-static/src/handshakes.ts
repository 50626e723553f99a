import type { OpenPeer, Peer, PeerListener } from "./Peer";
import { type InnerMessage, VERSION } from "./phases";
import { TransomError } from "./TransomError";

const HANDSHAKE_MS = 30_000;

/** The code of the error for `MCP_SETUP_REQUIRED`. */
export const SETUP_REQUIRED = "SETUP_REQUIRED";

interface Step {
  peer: Peer;
  /** The person is at work now, and the gateway keeps the time. */
  stopClock(): void;
}

/**
 * Feeds a peer's messages to `take` until it returns true, and from then on to `next`.
 * If the handshake fails, the peer is closed.
 */
function handshake(
  open: OpenPeer,
  signal: AbortSignal,
  take: (message: InnerMessage, step: Step) => boolean,
  next?: PeerListener,
): Promise<Peer> {
  return new Promise((resolve, reject) => {
    const stopClock = () => clearTimeout(clock);
    const abort = () => fail(signal.reason as Error);
    const finish = () => {
      stopClock();
      signal.removeEventListener("abort", abort);
    };
    const fail = (error: Error) => {
      finish();
      peer.close();
      reject(error);
    };
    let listener: PeerListener | undefined = {
      onMessage(message) {
        try {
          if (take(message, { peer, stopClock })) {
            finish();
            listener = next;
            resolve(peer);
          }
        } catch (error) {
          fail(error as Error);
        }
      },
      onError: fail,
      onClose: fail,
    };
    const peer = open({
      onMessage: (message) => listener?.onMessage(message),
      onError: (error) => listener?.onError(error),
      onClose: (reason) => listener?.onClose(reason),
    });
    const clock = setTimeout(() => {
      fail(new TransomError("TIMEOUT", "The gateway did not finish the handshake within 30 s."));
    }, HANDSHAKE_MS);
    signal.addEventListener("abort", abort);
    if (signal.aborted) {
      abort();
    }
  });
}

/** Runs the outer side of the transport handshake, and hands the peer over to `listener`. */
export function transportHandshake(
  open: OpenPeer,
  sessionId: string,
  signal: AbortSignal,
  listener: PeerListener,
): Promise<Peer> {
  const reply = {
    type: "MCP_TRANSPORT_HANDSHAKE_REPLY",
    protocolVersion: VERSION,
    sessionId,
  } as const;
  const take = (message: InnerMessage, { peer }: Step) => {
    if (message.type === "MCP_TRANSPORT_HANDSHAKE") {
      void peer.send(reply);
    } else if (message.type === "MCP_SETUP_REQUIRED") {
      throw new TransomError(SETUP_REQUIRED, message.message);
    }
    return message.type === "MCP_TRANSPORT_ACCEPTED";
  };
  return handshake(open, signal, take, listener);
}

/** Runs the outer side of the setup phase, and closes the peer. */
export async function setupHandshake(
  open: OpenPeer,
  sessionId: string,
  signal: AbortSignal,
): Promise<void> {
  const peer = await handshake(open, signal, (message, step) => {
    if (message.type === "MCP_SETUP_HANDSHAKE") {
      step.stopClock();
      void step.peer.send({
        type: "MCP_SETUP_HANDSHAKE_REPLY",
        protocolVersion: VERSION,
        sessionId,
      });
    } else if (message.type === "MCP_SETUP_COMPLETE" && message.error) {
      throw new TransomError(message.error.code, message.error.message);
    }
    return message.type === "MCP_SETUP_COMPLETE";
  });
  peer.close();
}
