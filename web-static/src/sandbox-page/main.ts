// The sandbox proxy of MCP Apps. It holds one view, and relays messages between the view and its
// host. Its frame-src policy stops the view from navigating to a domain that it has not declared.
import {
  VIEW_UNLOADED,
  PROXY_READY,
  RESOURCE_READY,
  SANDBOX_METHOD_PREFIX,
} from "../apps/sandboxMessages";
import { element } from "../element";

/** The bundled text of prelude.ts. */
declare const PRELUDE_SCRIPT: string;

interface RelayedMessage {
  method?: unknown;
  params?: { html?: string };
}

const { port1: hostPort, port2: transferredPort } = new MessageChannel();
const frame = element("iframe", { title: "View", allow: "clipboard-write *" });
let viewPort: MessagePort | undefined;

hostPort.onmessage = ({ data }: MessageEvent<RelayedMessage>) => {
  if (data.method !== RESOURCE_READY) {
    viewPort?.postMessage(data);
  } else if (!frame.isConnected) {
    // A srcdoc frame inherits this page's CSP and sandbox, which gives it an opaque origin of its
    // own.
    frame.srcdoc = `<script>${PRELUDE_SCRIPT}</script>${data.params?.html ?? ""}`;
    document.body.append(frame);
  }
};

addEventListener("message", ({ source, data, ports: [port] }: MessageEvent<unknown>) => {
  if (source === null || source !== frame.contentWindow) {
    return;
  }
  if (!viewPort && port) {
    viewPort = port;
    viewPort.onmessage = () => hostPort.postMessage({ jsonrpc: "2.0", method: VIEW_UNLOADED });
  } else if (!String((Object(data) as RelayedMessage).method).startsWith(SANDBOX_METHOD_PREFIX)) {
    hostPort.postMessage(data);
  }
});

parent.postMessage({ jsonrpc: "2.0", method: PROXY_READY, params: {} }, "*", [transferredPort]);
