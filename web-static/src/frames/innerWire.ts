import { isRecord } from "../core/isRecord";
import { randomId } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { OpenWire } from "../core/Wire";
import { GOODBYE, PORT, WATCH } from "./control";
import type { Host } from "./Host";

const WATCH_MS = 250;

/**
 * The wire to a frame that this page hosts. Only its window, at the origin of its URL, is heard or
 * spoken to.
 *
 * A frame that its sandbox leaves without an origin can be addressed only as "*", which would also
 * reach any page that it navigates to. So its first document is handed a port, which ends with it.
 */
export function innerWire(host: Host): OpenWire {
  return (listener) => {
    const expected = host.opaque ? "null" : host.url.origin;
    const closed = new AbortController();
    let port: MessagePort | undefined;
    let loads = 0;
    let token = randomId();

    const close = () => {
      closed.abort();
      clearInterval(watch);
      port?.close();
      host.remove();
    };
    const end = (code: number | string, message: string) => {
      if (!closed.signal.aborted) {
        close();
        listener.onClose(new TransomError(code, message));
      }
    };
    const leftSandbox = () =>
      end(
        502,
        "The frame has navigated. With no origin, its next page cannot be trusted: open it again.",
      );
    const post = (data: unknown) =>
      host.opaque ? port?.postMessage(data) : host.window?.postMessage(data, expected);
    const isGoodbye = (data: unknown) =>
      isRecord(data) && data.type === GOODBYE && data.token === token;
    const receive = (data: unknown) => {
      if (isRecord(data) && data.type === "MCP_TRANSPORT_ACCEPTED") {
        token = randomId();
        post({ type: WATCH, token });
      }
      listener.onMessage(data);
    };

    const hear = ({ source, origin, data }: MessageEvent<unknown>) => {
      if (origin !== expected) {
        return;
      }
      const fromFrame = source !== null && source === host.window;
      if (host.opaque) {
        if (fromFrame && isRecord(data) && /^MCP_\w+_HANDSHAKE$/.test(String(data.type))) {
          handOver(data);
        }
      } else if (isGoodbye(data)) {
        listener.onUnload();
      } else if (fromFrame) {
        receive(data);
      }
    };
    const handOver = (announcement: unknown) => {
      if (port) {
        leftSandbox();
        return;
      }
      const { port1, port2 } = new MessageChannel();
      port = port1;
      port.onmessage = ({ data }) => (isGoodbye(data) ? leftSandbox() : receive(data));
      host.window?.postMessage({ type: PORT }, "*", [port2]);
      listener.onMessage(announcement);
    };
    const loaded = () => (host.opaque && ++loads > 1 ? leftSandbox() : listener.onLoad());

    host.open(() => end("USER_CANCELLED", "The person cancelled the setup."));
    addEventListener("message", hear, { signal: closed.signal });
    host.iframe?.addEventListener("load", loaded, { signal: closed.signal });
    const watch = setInterval(() => {
      if (host.gone) {
        end(502, host.iframe ? "The frame was removed from the page." : "The popup was closed.");
      } else if (!host.iframe && loads++ === 0) {
        listener.onLoad();
      }
    }, WATCH_MS);

    return { post, close };
  };
}
