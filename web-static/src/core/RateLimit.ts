import { TransomError } from "./TransomError";

/** The settings of a rate limit. */
export interface Rate {
  /** Whether the limit applies. The default is true. */
  enabled?: boolean;
  /** The sustained rate. The default is 100. */
  messagesPerSecond?: number;
  /** How many messages may be sent at once. The default is one second's worth. */
  burstSize?: number;
}

/**
 * Creates a token bucket. The returned function counts one message, and over the limit throws a 429
 * that says when to try again.
 */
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
