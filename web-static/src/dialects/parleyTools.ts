import { PendingCalls } from "../core/PendingCalls";
import type { DialectFactory } from "../core/Dialect";
import { isRecord } from "../core/isRecord";
import { failure, isRequest } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import { parley } from "./parley";
import { type Tool, toolServer } from "./toolServer";

/** By the message type that each is sent as. */
export type ParleyTools = Record<string, Omit<Tool, "name">>;

/** A Parley child, whose message types the host has named as tools. */
export function parleyTools(tools: ParleyTools | undefined): DialectFactory {
  if (!tools) {
    throw new TransomError(
      400,
      "Name the frame's message types, as { tools: { add: { inputSchema } } }.",
    );
  }
  return (peer) => {
    const calls = new PendingCalls((request) => wire.send(request));
    const wire = parley({ senderId: "transom", origin: location.origin })({
      ...peer,
      emit: () => undefined,
      deliver: (message) =>
        isRequest(message)
          ? wire.send(failure(message.id, 404, "The host only calls this frame."))
          : calls.answer(message),
    });
    const call = async (method: string, payload: unknown, signal: AbortSignal) => {
      // The client decides how long it waits.
      const { result, error } = await calls.make(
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
    return { ...wire, send: toolServer({ list, call }, (message) => peer.deliver(message)) };
  };
}
