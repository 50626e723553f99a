import { GOODBYE, PORT, WATCH } from "./controlMessages";
import { isRecord } from "./isRecord";
import { watchTarget } from "./Target";
import { TransomError } from "./TransomError";
import type { MessengerFactory } from "./Messenger";

/**
 * A messenger to a frame that this page has sandboxed, and that therefore has no origin.
 *
 * Such a frame can be addressed only as "*", which would also reach any page that it navigates to.
 * So its first document gets a MessagePort when it announces itself, and the messenger closes with
 * that document. The frame may repeat its announcement, with the same `id`, until the port arrives.
 */
export function portMessenger(
  iframe: HTMLIFrameElement,
  isHandshake: (data: Record<string, unknown>) => boolean,
): MessengerFactory {
  return (listener) => {
    const closed = new AbortController();
    const { signal } = closed;
    let port: MessagePort | undefined;
    let handshakeId: unknown;
    let loads = 0;

    const close = () => {
      closed.abort();
      port?.close();
    };
    const end = (reason: TransomError) => {
      if (!signal.aborted) {
        close();
        listener.onClose(reason);
      }
    };
    const handleNavigation = () =>
      end(
        new TransomError(
          502,
          "The frame has navigated. With no origin, its next page cannot be trusted: open it again.",
        ),
      );

    const handleMessage = ({ source, origin, data }: MessageEvent<unknown>) => {
      if (
        origin !== "null" ||
        !source ||
        source !== iframe.contentWindow ||
        !isRecord(data) ||
        !isHandshake(data)
      ) {
        return;
      }
      if (!port) {
        const { port1, port2 } = new MessageChannel();
        port = port1;
        handshakeId = data.id;
        port.onmessage = (event: MessageEvent<unknown>) =>
          isRecord(event.data) && event.data.type === GOODBYE
            ? handleNavigation()
            : listener.onMessage(event.data);
        iframe.contentWindow.postMessage({ type: PORT }, "*", [port2]);
        listener.onMessage(data);
      } else if (data.id === undefined || data.id !== handshakeId) {
        handleNavigation();
      }
    };

    addEventListener("message", handleMessage, { signal });
    iframe.addEventListener("load", () => (++loads > 1 ? handleNavigation() : listener.onLoad()), {
      signal,
    });
    watchTarget(iframe, signal, end);
    return {
      post: (data) => port?.postMessage(data),
      ready: () => port?.postMessage({ type: WATCH, token: "" }),
      close,
    };
  };
}
