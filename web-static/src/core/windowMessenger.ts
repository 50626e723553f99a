import { GOODBYE, PORT, STAY, WATCH } from "./controlMessages";
import { isRecord } from "./isRecord";
import { randomId } from "./rpc";
import { isFrom, isWindow, ownWindow, type Target, watchTarget, windowOf } from "./Target";
import type { MessengerFactory } from "./Messenger";

/** Who may be at the other end of a wire. */
export interface WindowOptions {
  target: Target;
  /** Asked for each message. */
  allows: (origin: string) => boolean;
  /** The origin, if it is known beforehand. */
  origin?: string;
  /** Tells whether a message is one of the dialect's that may come first. */
  opens: (data: Record<string, unknown>) => boolean;
  /** Whether to ask the other side to say when it leaves. */
  watch?: boolean;
  onPinned?: (origin: string) => void;
  onRefused?: (origin: string) => void;
}

/**
 * The wire to another window, which alone is heard. Its first message from an allowed origin pins
 * that origin, and all that is posted goes to it. Before that, a dialect may post only its
 * announcement, which holds no data.
 */
export function windowMessenger(far: WindowOptions): MessengerFactory {
  return (listener) => {
    const { target } = far;
    const own = ownWindow(target);
    const closed = new AbortController();
    const { signal } = closed;
    let pinned = far.origin;
    let port: MessagePort | undefined;
    let ourToken: string | undefined;
    let theirToken: unknown;

    const post = (data: unknown) =>
      port ? port.postMessage(data) : windowOf(target)?.postMessage(data, pinned ?? "*");
    const ask = far.watch ? () => post({ type: WATCH, token: ourToken }) : undefined;
    const goodbye = () => {
      if (theirToken !== undefined) {
        post({ type: GOODBYE, token: theirToken });
      }
    };
    const close = () => {
      if (!signal.aborted) {
        goodbye();
        closed.abort();
        port?.close();
      }
    };
    const receive = (data: unknown) => {
      const { type, token } = Object(data) as Record<string, unknown>;
      if (type === WATCH) {
        if (token === theirToken) {
          post({ type: STAY, token });
        }
        theirToken = token;
      } else if (type === STAY && ourToken && token === ourToken) {
        listener.onStay?.();
      } else {
        listener.onMessage(data);
      }
    };

    const hear = (event: MessageEvent<unknown>) => {
      const { origin, data, ports } = event;
      if (port || !isRecord(data)) {
        return;
      }
      if (data.type === GOODBYE) {
        if (origin === pinned && ourToken && data.token === ourToken) {
          listener.onUnload();
        }
        return;
      }
      if (!isFrom(event, target)) {
        return;
      }
      const handsPort = data.type === PORT && target === own.parent;
      if (!far.allows(origin) || origin !== (pinned ?? origin)) {
        if (handsPort || far.opens(data)) {
          far.onRefused?.(origin);
        }
      } else if (pinned !== undefined) {
        receive(data);
      } else if (handsPort || far.opens(data)) {
        pinned = origin;
        far.onPinned?.(origin);
        port = handsPort ? ports[0] : undefined;
        if (port) {
          port.onmessage = (sent) => receive(sent.data);
        } else {
          receive(data);
        }
      }
    };

    own.addEventListener("message", hear, { signal });
    // A page in the back/forward cache comes back with its frames, but a port is handed over only once.
    own.addEventListener("pagehide", ({ persisted }) => (persisted && port) || goodbye(), {
      signal,
    });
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
      ask,
      ready() {
        ourToken = ask && randomId();
        ask?.();
      },
    };
  };
}
