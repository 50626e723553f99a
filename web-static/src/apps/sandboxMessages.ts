/** The prefix of the methods that pass only between a host and its sandbox. */
export const SANDBOX_METHOD_PREFIX = "ui/notifications/sandbox-";

/** The sandbox's first message. It transfers the port for all later messages. */
export const PROXY_READY = `${SANDBOX_METHOD_PREFIX}proxy-ready`;

export const RESOURCE_READY = `${SANDBOX_METHOD_PREFIX}resource-ready`;

/** Reports that the view's document is gone. The MCP Apps extension has no message for that. */
export const VIEW_UNLOADED = `${SANDBOX_METHOD_PREFIX}view-left`;
