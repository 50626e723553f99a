export { connect } from "./connect";
export type { Gateway, TransportOptions } from "./connect";
export { TransomError } from "./TransomError";
export type { JsonRpcMessage, Transport } from "./Transport";
