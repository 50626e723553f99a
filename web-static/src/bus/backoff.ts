import { startTimer } from "../core/time";

const INITIAL_DELAY_MS = 50;
const MAX_DELAY_MS = 5000;

/**
 * Yields the delay before each attempt to reconnect. The delays grow exponentially, with jitter so
 * that tabs do not all reconnect at once.
 */
export function* backoff(signal: AbortSignal): Generator<Promise<void>> {
  for (
    let maxDelay = INITIAL_DELAY_MS;
    !signal.aborted;
    maxDelay = Math.min(2 * maxDelay, MAX_DELAY_MS)
  ) {
    yield new Promise((resolve) => startTimer(maxDelay * Math.random(), signal, resolve));
  }
}
