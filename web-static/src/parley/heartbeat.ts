import type { RpcChannel } from "../core/RpcChannel";
import { randomId } from "../core/rpc";
import { startTimer } from "../core/time";
import { HEARTBEAT } from "../dialects/parley";
import type { Settings } from "./config";

/**
 * Pings the peer until `signal` aborts. `onMissed` gets the number of unanswered pings in a row.
 */
export function startHeartbeat(
  channel: RpcChannel,
  settings: Settings,
  signal: AbortSignal,
  onMissed: (count: number) => void,
): void {
  const { interval, timeout } = settings.heartbeat;
  const scheduleNext = (missed: number) =>
    startTimer(interval, signal, () => {
      const payload = { senderId: settings.instanceId, timestamp: Date.now() };
      channel
        .request(
          { id: HEARTBEAT + randomId(), method: HEARTBEAT, params: { payload } },
          { timeout, signal },
        )
        .then(
          () => scheduleNext(0),
          () => {
            scheduleNext(missed + 1);
            if (!signal.aborted) {
              onMissed(missed + 1);
            }
          },
        );
    });
  scheduleNext(0);
}
