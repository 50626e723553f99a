import { startTimer } from "../core/time";

const INITIAL_DELAY_MS = 50;
const MAX_DELAY_MS = 5000;

/** The waits before each attempt to come back. They grow, and are random, so that tabs spread out. */
export function* backoff(signal: AbortSignal): Generator<Promise<void>> {
  for (
    let maxDelay = INITIAL_DELAY_MS;
    !signal.aborted;
    maxDelay = Math.min(2 * maxDelay, MAX_DELAY_MS)
  ) {
    yield new Promise((resolve) => startTimer(maxDelay * Math.random(), signal, resolve));
  }
}
