import { isRecord } from "./isRecord";
import type { JsonRpcMessage } from "./Transport";

/** The version of MCP over postMessage that we speak. */
export const VERSION = "1.0";

/** The messages of the inner side, which is the frame or the gateway behind it. */
export type InnerMessage =
  | { type: "MCP_SETUP_HANDSHAKE"; requiresVisibleSetup: boolean }
  | { type: "MCP_SETUP_COMPLETE"; status: string; error?: { code: string; message: string } }
  | { type: "MCP_TRANSPORT_HANDSHAKE" }
  | { type: "MCP_TRANSPORT_ACCEPTED"; sessionId: string }
  | { type: "MCP_SETUP_REQUIRED"; reason: string; message: string }
  | { type: "MCP_MESSAGE"; payload: JsonRpcMessage };

export type OuterMessage =
  | { type: "MCP_SETUP_HANDSHAKE_REPLY"; protocolVersion: string; sessionId: string }
  | { type: "MCP_TRANSPORT_HANDSHAKE_REPLY"; protocolVersion: string; sessionId: string }
  | { type: "MCP_MESSAGE"; payload: JsonRpcMessage };

/** Looks only at the type: the sender is the gateway or its frame page. */
export function isInnerMessage(value: unknown): value is InnerMessage {
  return isRecord(value) && typeof value.type === "string" && value.type.startsWith("MCP_");
}
