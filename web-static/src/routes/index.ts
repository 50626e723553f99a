export { TransomError } from "../core/TransomError";
export { RemoteCommunication, RemoteCommunication as default } from "./RemoteCommunication";
export type { Route } from "./RemoteCommunication";
