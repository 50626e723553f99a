// A module's methods and events cannot be mistaken for each other, or for the host's own requests.
export const STYLE = "modules";
export const CALL_PREFIX = "call:";
export const EVENT_PREFIX = "event:";

/** Has the sandbox import a module. */
export const LOAD = "load";
