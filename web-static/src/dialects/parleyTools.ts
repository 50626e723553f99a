import { PendingCalls } from "../core/PendingCalls";
import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { errorResponse, isRequest } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import { parley } from "./parley";
import { type Tool, toolServer } from "./toolServer";

/** Tool definitions, keyed by the Parley message type that each is sent as. */
export type ParleyTools = Record<string, Omit<Tool, "name">>;

/**
 * A dialect that presents a Parley child as an MCP server. Its tools are the message types that the
 * host has listed.
 */
export function parleyTools(tools: ParleyTools | undefined): DialectFactory {
  if (!tools) {
    throw new TransomError(
      400,
      "Name the frame's message types, as { tools: { add: { inputSchema } } }.",
    );
  }
  return (context) => {
    const calls = new PendingCalls((request) => parleyDialect.send(request));
    const parleyDialect = parley({ senderId: "transom", origin: location.origin })({
      ...context,
      emit: () => undefined,
      deliver: (message) =>
        isRequest(message)
          ? parleyDialect.send(errorResponse(message.id, 404, "The host only calls this frame."))
          : calls.handleResponse(message),
    });
    const call = async (method: string, payload: unknown, signal: AbortSignal) => {
      // No timeout here: the MCP client decides how long it waits.
      const { result, error } = await calls.request(
        { method, params: { payload } },
        { timeout: Infinity, signal },
      );
      if (isRecord(error)) {
        throw new Error(
          typeof error.message === "string" ? error.message : "The frame's handler failed.",
        );
      }
      return result;
    };
    const list = () => Object.entries(tools).map(([name, tool]) => ({ ...tool, name }));
    return {
      ...parleyDialect,
      send: toolServer({ list, call }, (message) => context.deliver(message)),
    };
  };
}
