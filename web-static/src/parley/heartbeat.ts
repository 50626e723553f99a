import type { RpcChannel } from "../core/RpcChannel";
import { randomId } from "../core/rpc";
import { after } from "../core/time";
import { HEARTBEAT } from "../dialects/parley";
import type { Settings } from "./config";

/** Pings until `signal` aborts, and says how many pings in a row have had no answer. */
export function heartbeat(
  channel: RpcChannel,
  settings: Settings,
  signal: AbortSignal,
  onMissed: (count: number) => void,
): void {
  const { interval, timeout } = settings.heartbeat;
  const wait = (missed: number) =>
    after(interval, signal, () => {
      const payload = { senderId: settings.instanceId, timestamp: Date.now() };
      channel
        .exchange(
          { id: HEARTBEAT + randomId(), method: HEARTBEAT, params: { payload } },
          { timeout, signal },
        )
        .then(
          () => wait(0),
          () => {
            wait(missed + 1);
            if (!signal.aborted) {
              onMissed(missed + 1);
            }
          },
        );
    });
  wait(0);
}
