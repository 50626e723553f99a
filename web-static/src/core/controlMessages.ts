// What our two sides of a window say besides their dialect. Others ignore it.

/** From the outer side, with a MessagePort, to a frame that it has sandboxed and that has no origin. */
export const PORT = "TRANSOM_PORT";

/** After the handshake, with a `token` that only the document that gets it knows. */
export const WATCH = "TRANSOM_WATCH";

/** From a watched side that is shown the token that it already has. */
export const PONG = "TRANSOM_STAY";

/** From a watched side that ends. A window that is leaving is no `source`, so it shows the token. */
export const GOODBYE = "TRANSOM_GOODBYE";
