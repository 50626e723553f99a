// Prepares a view's document before the view's own code runs. The view can undo all of this, but
// gains nothing by it: the restrictions are in the policy that it inherits.
import { element } from "../element";
import { keepFragmentLinks } from "../modules/keepFragmentLinks";
import { memoryStorage } from "./memoryStorage";

// Receives the host's messages over a port, so that they never reach a document that replaces this
// one. An opaque origin cannot be named as the target of postMessage.
const { port1: port, port2: transferredPort } = new MessageChannel();
const proxy = parent;
port.onmessage = ({ data }: MessageEvent<unknown>) => {
  const event = new MessageEvent("message", { data, origin: "null" });
  // Firefox's constructor refuses a window of another origin as the source.
  dispatchEvent(Object.defineProperty(event, "source", { value: proxy }));
};
addEventListener("pagehide", ({ persisted }) => persisted || port.postMessage("left"));
proxy.postMessage("port", "*", [transferredPort]);

// Blocks messages from other windows. In Firefox, another view can find this one in `top.frames`,
// and could pose as its host.
const isSelfOrDescendant = (candidate: Window | null): boolean =>
  candidate === window ||
  (candidate !== null && candidate.parent !== candidate && isSelfOrDescendant(candidate.parent));
addEventListener(
  "message",
  (event) => {
    if (event.isTrusted && !isSelfOrDescendant(event.source as Window | null)) {
      event.stopImmediatePropagation();
    }
  },
  { capture: true },
);

// Replaces storage and cookies. The real ones throw in a sandbox, which stops many views before
// they render.
for (const name of ["localStorage", "sessionStorage"]) {
  Object.defineProperty(window, name, { value: memoryStorage(), configurable: true });
}
Object.defineProperty(document, "cookie", { get: () => "", set: () => undefined });

// Makes links open a popup, which the sandbox blocks. Otherwise a link would replace the view with
// the browser's error page.
document.head.append(element("base", { target: "_blank" }));
keepFragmentLinks();
