import { TransomError } from "./TransomError";
import { type WindowOptions, windowMessenger } from "./windowMessenger";
import type { MessengerFactory } from "./Messenger";

/** A messenger from a frame to its parent, or from a popup to its opener. */
export function parentMessenger(
  options: Omit<WindowOptions, "target">,
  parentWindow?: Window,
): MessengerFactory {
  return (listener) => {
    const target =
      parentWindow ?? (window.parent === window ? (window.opener as Window | null) : window.parent);
    if (!target) {
      throw new TransomError(
        400,
        "This page is meant to be opened by another, as an iframe or a popup.",
      );
    }
    return windowMessenger({ ...options, target })(listener);
  };
}

export const originNotAllowed = (origin: string): TransomError =>
  new TransomError(403, `${origin} is not among the origins that this page allows.`);
