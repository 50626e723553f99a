// What our two sides of a window say besides the phases. Others ignore it.

/** From the outer side, with a MessagePort, to a frame that it has sandboxed and that has no origin. */
export const PORT = "TRANSOM_PORT";

/** From the outer side, after the handshake, with a `token` that only this document knows. */
export const WATCH = "TRANSOM_WATCH";

/** From the inner side, on `pagehide`. A window that is leaving is no `source`, so it shows the token. */
export const GOODBYE = "TRANSOM_GOODBYE";
