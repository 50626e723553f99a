/** Methods that begin so pass only between a host and its sandbox. */
export const RESERVED = "ui/notifications/sandbox-";

/** The sandbox's first message, which brings the port for all others. */
export const PROXY_READY = `${RESERVED}proxy-ready`;

export const RESOURCE_READY = `${RESERVED}resource-ready`;

/** The view's document has gone. The extension has no message for that. */
export const LEFT = `${RESERVED}view-left`;
