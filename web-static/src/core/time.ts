/** The longest delay that `setTimeout` accepts. With a longer one it fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/**
 * Resolves in a later task, after those that are due. It uses no timer, which could be throttled or
 * faked.
 */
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

/** Runs `action` after `delay` milliseconds, unless `signal` aborts first. */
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
