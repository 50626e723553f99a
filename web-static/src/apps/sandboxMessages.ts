/** Methods that begin so pass only between a host and its sandbox. */
export const SANDBOX_METHOD_PREFIX = "ui/notifications/sandbox-";

/** The sandbox's first message, which brings the port for all others. */
export const PROXY_READY = `${SANDBOX_METHOD_PREFIX}proxy-ready`;

export const RESOURCE_READY = `${SANDBOX_METHOD_PREFIX}resource-ready`;

/** The view's document has gone. The extension has no message for that. */
export const VIEW_UNLOADED = `${SANDBOX_METHOD_PREFIX}view-left`;
