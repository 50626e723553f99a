// The names of the messages between a module and its host. The prefixes keep a module's methods and
// events apart from each other, and from the host's own requests.
export const STYLE = "modules";
export const CALL_PREFIX = "call:";
export const EVENT_PREFIX = "event:";

/** The request that makes the sandbox import its module. */
export const LOAD = "load";
