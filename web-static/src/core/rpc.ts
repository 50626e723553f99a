import { isRecord } from "./isRecord";
import type { JsonRpcMessage } from "./Transport";

/** The fields of a message that the library looks at. */
export interface Rpc extends JsonRpcMessage {
  id?: unknown;
  method?: string;
  params?: Record<string, unknown>;
  result?: unknown;
  error?: unknown;
}

export const CANCELLED = "notifications/cancelled";

export const LISTEN = "subscriptions/listen";

export const isRpc = (value: unknown): value is Rpc => isRecord(value) && value.jsonrpc === "2.0";
export const isRequest = ({ id, method }: Rpc) => method !== undefined && id !== undefined;
export const isResponse = ({ method }: Rpc) => method === undefined;

export function failure(id: unknown, code: number, message: string): Rpc {
  return { jsonrpc: "2.0", id, error: { code, message } };
}

export function listChanged(list: string): Rpc {
  return { jsonrpc: "2.0", method: `notifications/${list}/list_changed` };
}

export function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
