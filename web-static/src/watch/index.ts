export type { Token } from "../core/Token";
export { TransomError } from "../core/TransomError";
export type * from "./types";
export { watch, type WatchOptions } from "./watch";
