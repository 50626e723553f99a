import { isRecord } from "../core/isRecord";
import { TransomError } from "../core/TransomError";
import type { OpenWire } from "../core/Wire";
import { PORT } from "./control";

const WATCH_MS = 1000;

/**
 * The wire from a frame to its parent or its opener. The first reply from an allowed origin pins that
 * origin. Until then, only the announcement, which holds no data, is posted.
 */
export function outerWire(
  allows: (origin: string) => boolean,
  onPinned: (origin: string) => void,
): OpenWire {
  return (listener) => {
    const outer = window.parent === window ? (window.opener as Window | null) : window.parent;
    if (!outer) {
      throw new TransomError(
        400,
        "This page is meant to be opened by another, as an iframe or a popup.",
      );
    }
    let pinned: string | undefined;
    let port: MessagePort | undefined;

    const hear = ({ source, origin, data, ports }: MessageEvent<unknown>) => {
      if (source !== outer || port || !isRecord(data)) {
        return;
      }
      if (
        pinned === undefined &&
        (data.type === PORT || /^MCP_\w+_REPLY$/.test(String(data.type)))
      ) {
        if (!allows(origin)) {
          console.warn(`Transom: ${origin} is not among the origins that this page allows.`);
          return;
        }
        pinned = origin;
        onPinned(origin);
        port = data.type === PORT ? ports[0] : undefined;
      }
      if (port) {
        port.onmessage = (event) => listener.onMessage(event.data);
      } else if (origin === pinned) {
        listener.onMessage(data);
      }
    };
    const watch = setInterval(() => {
      if (outer.closed) {
        listener.onClose(new TransomError(502, "The page that opened this one was closed."));
      }
    }, WATCH_MS);
    addEventListener("message", hear);

    return {
      post: (data) => (port ? port.postMessage(data) : outer.postMessage(data, pinned ?? "*")),
      close() {
        removeEventListener("message", hear);
        clearInterval(watch);
        port?.close();
      },
    };
  };
}
