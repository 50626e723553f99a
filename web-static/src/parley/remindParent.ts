import type { RpcChannel } from "../core/RpcChannel";
import type { Target } from "../core/Target";
import { after } from "../core/time";
import { ACKNOWLEDGE } from "../dialects/parley";

const REMINDERS_MS = [100, 300, 1000];

/** The original forgets a handshake that came before its iframe's `load`, and accepts a reminder. */
export function remindParent(channel: RpcChannel, target: Target, signal: AbortSignal): void {
  if (!("document" in globalThis) || target !== window.parent) {
    return;
  }
  const remind = () =>
    channel.send({ method: ACKNOWLEDGE, params: { payload: { acknowledged: true } } });
  const loaded = () => REMINDERS_MS.forEach((delay) => after(delay, signal, remind));
  if (document.readyState === "complete") {
    loaded();
  } else {
    addEventListener("load", loaded, { signal });
  }
}
