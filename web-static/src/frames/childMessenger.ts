import { frameMessenger } from "../core/frameMessenger";
import { TransomError } from "../core/TransomError";
import { windowMessenger } from "../core/windowMessenger";
import type { MessengerFactory } from "../core/Messenger";
import type { FrameHost } from "./FrameHost";

const OPENING_MS = 250;

/** The wire to a frame that this page hosts, which is opened with it and removed with it. */
export function childMessenger(host: FrameHost, watch = false): MessengerFactory {
  return (listener) => {
    const { origin } = host.url;
    const opens = ({ type }: Record<string, unknown>) => /^MCP_\w+_HANDSHAKE$/.test(String(type));
    let closed = false;
    const close = () => {
      closed = true;
      clearTimeout(opening);
      wire.close();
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
    const open = host.iframe
      ? frameMessenger(host.iframe, { opens, watch })
      : windowMessenger({ target, origin, allows: (sent) => sent === origin, opens, watch });
    const wire = open({ ...listener, onClose });
    // A popup has no event for it.
    const opening = host.iframe ? undefined : setTimeout(() => listener.onLoad(), OPENING_MS);
    return { ...wire, close };
  };
}
