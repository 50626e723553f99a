import { after } from "../core/time";

const FIRST_MS = 50;
const LONGEST_MS = 5000;

/** The waits before each attempt to come back. They grow, and are random, so that tabs spread out. */
export function* backoff(until: AbortSignal): Generator<Promise<void>> {
  for (let most = FIRST_MS; !until.aborted; most = Math.min(2 * most, LONGEST_MS)) {
    yield new Promise((resolve) => after(most * Math.random(), until, resolve));
  }
}
