import { TransomError } from "./TransomError";

export interface Rate {
  /** The default is true. */
  enabled?: boolean;
  /** The default is 100. */
  messagesPerSecond?: number;
  /** The default is one second's worth. */
  burstSize?: number;
}

/** Returns what counts one message, and throws a 429 that says when to try again. */
export function rateLimit(rate: Rate = { enabled: false }): () => void {
  const {
    enabled = true,
    messagesPerSecond = 100,
    burstSize = Math.max(1, messagesPerSecond),
  } = rate;
  let tokens = burstSize;
  let last = performance.now();
  return () => {
    const now = performance.now();
    tokens = Math.min(burstSize, tokens + ((now - last) * messagesPerSecond) / 1000);
    last = now;
    if (enabled && tokens < 1) {
      const retryAfterMs = Math.ceil(((1 - tokens) * 1000) / messagesPerSecond);
      throw new TransomError(
        429,
        `More than ${messagesPerSecond} messages a second. Try again in ${retryAfterMs} ms.`,
        { retryAfterMs },
      );
    }
    tokens--;
  };
}
