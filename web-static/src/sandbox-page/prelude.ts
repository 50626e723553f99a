// Runs in a view's document before the view's own code. The view can undo all of it, and gains
// nothing by that: the limits are in the policy that it inherits.
import { element } from "../element";
import { keepFragmentLinks } from "../modules/keepFragmentLinks";
import { memoryStorage } from "./memoryStorage";

// Nothing can be addressed to this origin. What the host says comes over a port, so that it never
// reaches a document that takes this one's place.
const { port1: port, port2: transferredPort } = new MessageChannel();
const proxy = parent;
port.onmessage = ({ data }: MessageEvent<unknown>) => {
  const event = new MessageEvent("message", { data, origin: "null" });
  // Firefox's constructor refuses a window of another origin as the source.
  dispatchEvent(Object.defineProperty(event, "source", { value: proxy }));
};
addEventListener("pagehide", ({ persisted }) => persisted || port.postMessage("left"));
proxy.postMessage("port", "*", [transferredPort]);

// In Firefox, another view finds this one among `top.frames`, and could speak as its host.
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

// The real ones throw here, which stops many views before they have drawn anything.
for (const name of ["localStorage", "sessionStorage"]) {
  Object.defineProperty(window, name, { value: memoryStorage(), configurable: true });
}
Object.defineProperty(document, "cookie", { get: () => "", set: () => undefined });

// A link would put the browser's error page in the view's place. As a popup, it does nothing.
document.head.append(element("base", { target: "_blank" }));
keepFragmentLinks();
