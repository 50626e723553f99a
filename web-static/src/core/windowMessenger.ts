import { GOODBYE, PORT, PONG, WATCH } from "./controlMessages";
import { isRecord } from "./isRecord";
import { randomId } from "./rpc";
import { isFrom, isWindow, ownWindow, type Target, watchTarget, windowOf } from "./Target";
import type { MessengerFactory } from "./Messenger";

/** Says which window a messenger talks to, and which origins that window may have. */
export interface WindowOptions {
  target: Target;
  /** Tells whether an origin is allowed. Called for each message. */
  allowsOrigin: (origin: string) => boolean;
  /** The peer's origin, if it is known in advance. */
  origin?: string;
  /** Tells whether a message is one that may open the dialect's handshake. */
  isHandshake: (data: Record<string, unknown>) => boolean;
  /** Whether to ask the peer to report when it unloads. */
  watchUnload?: boolean;
  onOriginPinned?: (origin: string) => void;
  onOriginRefused?: (origin: string) => void;
}

/**
 * A messenger to another window. Messages from any other source are ignored.
 *
 * The window's first handshake message from an allowed origin pins that origin, and everything is
 * then posted to it. Before that, a dialect may post only its announcement, which holds no data.
 */
export function windowMessenger(options: WindowOptions): MessengerFactory {
  return (listener) => {
    const { target } = options;
    const localWindow = ownWindow(target);
    const closed = new AbortController();
    const { signal } = closed;
    let pinnedOrigin = options.origin;
    let port: MessagePort | undefined;
    let ourToken: string | undefined;
    let theirToken: unknown;

    const post = (data: unknown) =>
      port ? port.postMessage(data) : windowOf(target)?.postMessage(data, pinnedOrigin ?? "*");
    const ping = options.watchUnload ? () => post({ type: WATCH, token: ourToken }) : undefined;
    const sendGoodbye = () => {
      if (theirToken !== undefined) {
        post({ type: GOODBYE, token: theirToken });
      }
    };
    const close = () => {
      if (!signal.aborted) {
        sendGoodbye();
        closed.abort();
        port?.close();
      }
    };
    const receive = (data: unknown) => {
      const { type, token } = Object(data) as Record<string, unknown>;
      if (type === WATCH) {
        if (token === theirToken) {
          post({ type: PONG, token });
        }
        theirToken = token;
      } else if (type === PONG && ourToken && token === ourToken) {
        listener.onPong?.();
      } else {
        listener.onMessage(data);
      }
    };

    const handleMessage = (event: MessageEvent<unknown>) => {
      const { origin, data, ports } = event;
      if (port || !isRecord(data)) {
        return;
      }
      if (data.type === GOODBYE) {
        if (origin === pinnedOrigin && ourToken && data.token === ourToken) {
          listener.onUnload();
        }
        return;
      }
      if (!isFrom(event, target)) {
        return;
      }
      const transfersPort = data.type === PORT && target === localWindow.parent;
      if (!options.allowsOrigin(origin) || origin !== (pinnedOrigin ?? origin)) {
        if (transfersPort || options.isHandshake(data)) {
          options.onOriginRefused?.(origin);
        }
      } else if (pinnedOrigin !== undefined) {
        receive(data);
      } else if (transfersPort || options.isHandshake(data)) {
        pinnedOrigin = origin;
        options.onOriginPinned?.(origin);
        port = transfersPort ? ports[0] : undefined;
        if (port) {
          port.onmessage = (portEvent) => receive(portEvent.data);
        } else {
          receive(data);
        }
      }
    };

    localWindow.addEventListener("message", handleMessage, { signal });
    // Reports the unload, unless a page with a port enters the back/forward cache: it comes back
    // with its frames, and a port is transferred only once.
    localWindow.addEventListener(
      "pagehide",
      ({ persisted }) => (persisted && port) || sendGoodbye(),
      {
        signal,
      },
    );
    if (!isWindow(target)) {
      target.addEventListener("load", () => listener.onLoad(), { signal });
    }
    watchTarget(target, signal, (reason) => {
      close();
      listener.onClose(reason);
    });
    return {
      post,
      close,
      ping,
      ready() {
        ourToken = ping && randomId();
        ping?.();
      },
    };
  };
}
