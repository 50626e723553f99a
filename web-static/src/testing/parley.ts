import { isRecord } from "../core/isRecord";
import { ACKNOWLEDGE, ANNOUNCE, DISCONNECT, envelope, isEnvelope } from "../dialects/parley";
import type { Parley } from "../parley/Parley";
import { nextTask } from "../core/time";
import { createWindowPair } from "./windows";

/**
 * Returns an iframe that a Parley can connect to, and that sends each message back. So an instance
 * calls its own handlers, and a message that it has none for gets no response.
 */
export function createMockIframe(origin = "https://example.com"): HTMLIFrameElement {
  const { child, iframe } = createWindowPair({ childOrigin: origin });
  child.addEventListener("message", ({ data }: MessageEvent<unknown>) => {
    if (isEnvelope(data) && !(isRecord(data.error) && data.error.code === "ERR_NO_HANDLER")) {
      child.parent.postMessage(
        data._type === ANNOUNCE ? { ...data, _type: ACKNOWLEDGE } : data,
        "*",
      );
    }
  });
  return iframe;
}

export interface IncomingMessage {
  type: string;
  data?: unknown;
  /** The default is the first that the instance allows. */
  origin?: string;
}

/** Has a frame of that origin connect, send one message and leave. Resolves when the handlers have been called. */
export async function simulateIncomingMessage(
  parley: Parley,
  { type, data, origin = parley.allowedOrigins[0] }: IncomingMessage,
): Promise<void> {
  const { child, iframe } = createWindowPair({ childOrigin: origin });
  const post = (_type: string, payload: unknown) =>
    child.parent.postMessage(
      envelope(child.origin, { _type, _expectsResponse: false, payload }),
      "*",
    );
  const targetId = `simulated_${crypto.randomUUID()}`;
  const connected = parley.connect(iframe, targetId).catch(() => undefined);
  const messages = [
    [ANNOUNCE, { ready: true }],
    [type, data],
    [DISCONNECT, {}],
  ] as const;
  for (const [name, payload] of messages) {
    post(name, payload);
    await nextTask();
    await nextTask();
    if (parley.isConnected(targetId)) {
      await connected;
    }
  }
  await parley.disconnect(targetId);
}
