/** A longer delay would make a timer fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** Resolves after all that is due now, with no timer that could be throttled or faked. */
export function nextTask(): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = () => {
      port1.close();
      resolve();
    };
    port2.postMessage(0);
  });
}

/** A timer that `signal` clears. */
export function startTimer(delay: number, signal: AbortSignal, action: () => void): void {
  const clear = () => clearTimeout(timer);
  const timer = setTimeout(
    () => {
      signal.removeEventListener("abort", clear);
      action();
    },
    Math.min(delay, MAX_TIMER_MS),
  );
  signal.addEventListener("abort", clear);
  if (signal.aborted) {
    clear();
  }
}
