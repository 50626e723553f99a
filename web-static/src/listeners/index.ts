export { TransomError } from "../core/TransomError";
export { offPostMessage, onPostMessage } from "./postMessage";
export type { PostMessageHandler } from "./postMessage";
