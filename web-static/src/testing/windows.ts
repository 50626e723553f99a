import { HOLDER } from "../core/Target";
import { nextTask } from "../core/time";

export interface WindowPair {
  /** The page's own window. */
  parent: Window;
  /** The frame's own window. Its `parent` is what the frame connects to. */
  child: Window;
  /** The frame as the page has it, to connect to. `remove()` lets it die. */
  iframe: HTMLIFrameElement;
}

/** Node's own MessageEvent takes no window as its source. */
export const messageEvent = (data: unknown, origin: string, source: Window | null): Event =>
  Object.assign(new Event("message"), { data: structuredClone(data), origin, source, ports: [] });

function makeWindow(origin: string): Window {
  const made = Object.assign(new EventTarget(), {
    origin,
    location: { origin },
    closed: false,
    opener: null,
  }) as unknown as Window;
  Object.assign(made, { [HOLDER]: made });
  return Object.assign(made, {
    parent: made,
    top: made,
    postMessage: poster(made, () => made, origin),
  });
}

/** As a browser does it: a copy, later, in order, and only to the origin that the sender has named. */
function poster(
  to: Window,
  source: () => Window,
  origin: string,
): (data: unknown, target?: string | WindowPostMessageOptions) => void {
  let queue: Promise<unknown> = Promise.resolve();
  return (data, target) => {
    const named = (typeof target === "string" ? target : target?.targetOrigin) ?? "/";
    const wanted = named === "*" ? to.origin : named === "/" ? origin : new URL(named).origin;
    const event = messageEvent(data, origin, source());
    queue = queue
      .then(nextTask)
      .then(() => wanted === to.origin && !to.closed && to.dispatchEvent(event));
  };
}

/** Returns two windows that can post to each other, and to which every style of the toolkit can connect. */
export function createWindowPair({
  parentOrigin = "https://parent.example.com",
  childOrigin = "https://child.example.com",
} = {}): WindowPair {
  const [parent, child] = [makeWindow(parentOrigin), makeWindow(childOrigin)];
  /** What one window can see of another that has another origin. */
  const view = (of: Window, holder: Window, back: () => Window) => {
    const seen = {
      postMessage: poster(of, back, holder.origin),
      get closed() {
        return of.closed;
      },
    } as Window;
    Object.assign(seen, { [HOLDER]: holder });
    return seen;
  };
  const ofChild: Window = view(child, parent, () => ofParent);
  const ofParent: Window = view(parent, child, () => ofChild);
  const iframe = Object.assign(new EventTarget(), {
    src: childOrigin,
    contentWindow: ofChild,
    isConnected: true,
    remove() {
      child.dispatchEvent(new Event("pagehide"));
      Object.assign(child, { closed: true });
      Object.assign(iframe, { isConnected: false, contentWindow: null });
    },
  }) as unknown as HTMLIFrameElement;
  Object.assign(iframe, { [HOLDER]: parent });
  return { parent, child: Object.assign(child, { parent: ofParent, top: ofParent }), iframe };
}

/** Returns one window, whose listeners get what is posted to it. */
export const createMockWindow = (origin = "https://example.com"): Window => makeWindow(origin);
