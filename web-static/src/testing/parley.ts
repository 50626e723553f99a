import { isRecord } from "../core/isRecord";
import { ACKNOWLEDGE, ANNOUNCE, DISCONNECT, createEnvelope, isEnvelope } from "../dialects/parley";
import type { Parley } from "../parley/Parley";
import { nextTask } from "../core/time";
import { normalizeOrigin, withScheme } from "../core/origins";
import { randomId } from "../core/rpc";
import { createWindowPair, messageEvent } from "./windows";

/**
 * Creates a mock iframe that a Parley can connect to, and that echoes each message. So an instance
 * calls its own handlers, and a message that it has no handler for gets no response.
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
  /** The sender's origin. The default is one that the instance allows. */
  origin?: string;
}

function allowedOriginOf({ allowedOrigins: [first = "*"] }: Parley): string {
  return normalizeOrigin(withScheme(first.replace("*", "any")));
}

/**
 * Simulates a frame that connects, sends one message and disconnects. Resolves when the handlers
 * have been called.
 */
export async function simulateIncomingMessage(
  parley: Parley,
  { type, data, origin = allowedOriginOf(parley) }: IncomingMessage,
): Promise<void> {
  const { parent, child, iframe } = createWindowPair({ childOrigin: origin });
  const deliver = (_type: string, payload?: unknown) => {
    const sent = createEnvelope(child.origin, { _type, _expectsResponse: false, payload });
    parent.dispatchEvent(messageEvent(sent, child.origin, iframe.contentWindow));
  };
  const targetId = `simulated_${randomId()}`;
  const connected = parley.connect(iframe, targetId).catch(() => undefined);
  deliver(ANNOUNCE);
  if (parley.isConnected(targetId)) {
    await connected;
    deliver(type, data);
    await nextTask();
    deliver(DISCONNECT);
  }
  await parley.disconnect(targetId);
}
