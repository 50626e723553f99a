// The sandbox proxy of MCP Apps. It holds one view, and relays between that and its host. Its
// frame-src is what keeps the view from navigating to a domain that it has not declared.
import { LEFT, PROXY_READY, RESOURCE_READY, RESERVED } from "../apps/sandboxMessages";
import { element } from "../element";

/** The build of prelude.ts. */
declare const PRELUDE_SCRIPT: string;

interface Relayed {
  method?: unknown;
  params?: { html?: string };
}

const { port1: host, port2: forHost } = new MessageChannel();
const frame = element("iframe", { title: "View", allow: "clipboard-write *" });
let view: MessagePort | undefined;

host.onmessage = ({ data }: MessageEvent<Relayed>) => {
  if (data.method !== RESOURCE_READY) {
    view?.postMessage(data);
  } else if (!frame.isConnected) {
    // It inherits this page's policy and sandbox, which gives it yet another origin.
    frame.srcdoc = `<script>${PRELUDE_SCRIPT}</script>${data.params?.html ?? ""}`;
    document.body.append(frame);
  }
};

addEventListener("message", ({ source, data, ports: [port] }: MessageEvent<unknown>) => {
  if (source === null || source !== frame.contentWindow) {
    return;
  }
  if (!view && port) {
    view = port;
    view.onmessage = () => host.postMessage({ jsonrpc: "2.0", method: LEFT });
  } else if (!String((Object(data) as Relayed).method).startsWith(RESERVED)) {
    host.postMessage(data);
  }
});

parent.postMessage({ jsonrpc: "2.0", method: PROXY_READY, params: {} }, "*", [forHost]);
