import type { OpenPeer } from "../Peer";
import { isInnerMessage } from "../phases";
import { TransomError } from "../TransomError";

/** Puts an iframe on the page, and returns how to take it off again. It may call `dismiss`. */
export type Mount = (
  iframe: HTMLIFrameElement,
  dismiss: (reason: TransomError) => void,
) => () => void;

const WATCH_MS = 1000;

/** A peer in an iframe. Only its own window, at the origin of `url`, is heard or spoken to. */
export function framePeer(url: URL, mount: Mount): OpenPeer {
  return (listener) => {
    const iframe = document.createElement("iframe");
    const hear = ({ source, origin, data }: MessageEvent<unknown>) => {
      if (source === iframe.contentWindow && origin === url.origin && isInnerMessage(data)) {
        listener.onMessage(data);
      }
    };
    const close = () => {
      removeEventListener("message", hear);
      clearInterval(watch);
      unmount();
    };
    const dismiss = (reason: TransomError) => {
      close();
      listener.onClose(reason);
    };
    const watch = setInterval(() => {
      if (!iframe.isConnected) {
        dismiss(new TransomError(502, "The gateway's frame was removed from the page."));
      }
    }, WATCH_MS);

    addEventListener("message", hear);
    iframe.src = url.href;
    const unmount = mount(iframe, dismiss);
    return {
      send(message) {
        iframe.contentWindow?.postMessage(message, url.origin);
        return Promise.resolve();
      },
      close,
    };
  };
}
