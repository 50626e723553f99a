import { frameMessenger } from "../core/frameMessenger";
import { TransomError } from "../core/TransomError";
import { windowMessenger } from "../core/windowMessenger";
import type { MessengerFactory } from "../core/Messenger";
import type { FrameHost } from "./FrameHost";

const POPUP_LOAD_DELAY_MS = 250;

/**
 * A messenger to an iframe or a popup that this page hosts. Creating the messenger opens the frame,
 * and closing it removes the frame.
 */
export function childMessenger(host: FrameHost, watchUnload = false): MessengerFactory {
  return (listener) => {
    const { origin } = host.url;
    const isHandshake = ({ type }: Record<string, unknown>) =>
      /^MCP_\w+_HANDSHAKE$/.test(String(type));
    let closed = false;
    const close = () => {
      closed = true;
      clearTimeout(popupTimer);
      messenger.close();
      host.remove();
    };
    const onClose = (reason: TransomError) => {
      if (!closed) {
        close();
        listener.onClose(reason);
      }
    };

    const target = host.open(() =>
      onClose(new TransomError("USER_CANCELLED", "The person cancelled the setup.")),
    );
    const createMessenger = host.iframe
      ? frameMessenger(host.iframe, { isHandshake, watchUnload })
      : windowMessenger({
          target,
          origin,
          allowsOrigin: (sender) => sender === origin,
          isHandshake,
          watchUnload,
        });
    const messenger = createMessenger({ ...listener, onClose });
    // A popup's `load` event cannot be observed, so a timer stands in for it.
    const popupTimer = host.iframe
      ? undefined
      : setTimeout(() => listener.onLoad(), POPUP_LOAD_DELAY_MS);
    return { ...messenger, close };
  };
}
