import { TransomError } from "./TransomError";

/** The other side: an iframe of this page, or a window such as a parent, an opener or a popup. */
export type Target = HTMLIFrameElement | Window;

const POLL_INTERVAL_MS = 250;

/** On a window or an iframe that exists only in memory: the window that holds this reference to it. */
export const OWNER_WINDOW = Symbol.for("transom.holder");

/** A window of another origin throws at most questions, but not at this one. */
export const isWindow = (target: Target): target is Window => "closed" in target;

export const isGone = (target: Target): boolean =>
  isWindow(target) ? target.closed : !target.isConnected;

export const windowOf = (target: Target): Window | null =>
  isWindow(target) ? target : target.contentWindow;

/** What stands for a target's window, whether that was named itself or by its iframe. */
export const identityOf = (target: Target): Target => windowOf(target) ?? target;

export const isFrom = ({ source }: MessageEvent, target: Target): boolean =>
  source !== null && source === windowOf(target);

/** Returns the window on which a target's messages arrive. */
export const ownWindow = (target: Target): Window =>
  // Of a window of another origin, only the keys can be asked for.
  Reflect.ownKeys(target).includes(OWNER_WINDOW)
    ? (Reflect.get(target, OWNER_WINDOW) as Window)
    : window;

/** Returns the origin of an iframe's URL, if it has one. */
export function originOf(target: Target): string | undefined {
  const origin =
    isWindow(target) || !URL.canParse(target.src) ? "null" : new URL(target.src).origin;
  return origin === "null" ? undefined : origin;
}

export function checkTarget(target: unknown): asserts target is Target {
  if (typeof target !== "object" || !target || !("closed" in target || "contentWindow" in target)) {
    throw new TransomError(400, "The target must be an iframe or a window.");
  }
}

/** Calls `onGone` when the target has been closed or removed, for which there is no event. */
export function watchTarget(
  target: Target,
  signal: AbortSignal,
  onGone: (reason: TransomError) => void,
): void {
  const pollTimer = setInterval(() => {
    if (isGone(target)) {
      onGone(
        new TransomError(502, `The other window was ${isWindow(target) ? "closed" : "removed"}.`),
      );
    }
  }, POLL_INTERVAL_MS);
  signal.addEventListener("abort", () => clearInterval(pollTimer));
}
