import type { RpcChannel } from "../core/RpcChannel";
import type { Target } from "../core/Target";
import { startTimer } from "../core/time";
import { ACKNOWLEDGE } from "../dialects/parley";

const REPEAT_DELAYS_MS = [100, 300, 1000];

/**
 * Repeats the handshake's acknowledgement to the parent after `load`. The original library forgets
 * a handshake that came before its iframe's `load`, but accepts a repeated one.
 */
export function repeatHandshakeAck(channel: RpcChannel, target: Target, signal: AbortSignal): void {
  if (!("document" in globalThis) || target !== window.parent) {
    return;
  }
  const sendAck = () =>
    channel.send({ method: ACKNOWLEDGE, params: { payload: { acknowledged: true } } });
  const scheduleAcks = () =>
    REPEAT_DELAYS_MS.forEach((delay) => startTimer(delay, signal, sendAck));
  if (document.readyState === "complete") {
    scheduleAcks();
  } else {
    addEventListener("load", scheduleAcks, { signal });
  }
}
