import { TransomError } from "./TransomError";
import { type Far, windowWire } from "./windowWire";
import type { OpenWire } from "./Wire";

/** The wire from a frame to its parent, or from a popup to its opener. */
export function parentWire(far: Omit<Far, "target">, outer?: Window): OpenWire {
  return (listener) => {
    const target =
      outer ?? (window.parent === window ? (window.opener as Window | null) : window.parent);
    if (!target) {
      throw new TransomError(
        400,
        "This page is meant to be opened by another, as an iframe or a popup.",
      );
    }
    return windowWire({ ...far, target })(listener);
  };
}

export const notAllowed = (origin: string): TransomError =>
  new TransomError(403, `${origin} is not among the origins that this page allows.`);
