import { isRecord } from "./isRecord";
import type { JsonRpcMessage } from "./Transport";

/** The fields of a JSON-RPC message that the library reads. */
export interface RpcFields {
  id?: unknown;
  method?: string;
  params?: Record<string, unknown>;
  result?: unknown;
  error?: unknown;
}

export type RpcMessage = JsonRpcMessage & RpcFields;

export const CANCELLED = "notifications/cancelled";

export const LISTEN = "subscriptions/listen";

export const isRpc = (value: unknown): value is RpcMessage =>
  isRecord(value) && value.jsonrpc === "2.0";
export const isRequest = ({ id, method }: RpcFields) => method !== undefined && id !== undefined;
export const isResponse = ({ method }: RpcFields) => method === undefined;

export function errorResponse(id: unknown, code: number, message: string): RpcMessage {
  return { jsonrpc: "2.0", id, error: { code, message } };
}

export function listChanged(list: string): RpcMessage {
  return { jsonrpc: "2.0", method: `notifications/${list}/list_changed` };
}

export function randomId(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
