import { MAX_TIMER_MS } from "../core/time";
import { isRetryable, retryAfter } from "./classify";

export interface RetryOptions {
  /** The number of attempts, including the first. The default is 3. */
  maxAttempts?: number;
  /** Milliseconds before the second attempt, doubled for each after it. The default is 1000. */
  baseDelay?: number;
  /** The longest wait. An error that asks for a longer one is not retried. The default is 30,000. */
  maxDelay?: number;
  /** Whether the call may safely run twice. If not, only a call that was refused is retried. */
  idempotent?: boolean;
  /** Decides whether to retry, in place of the built-in rule. */
  shouldRetry?: (error: unknown, attempt: number) => boolean;
  onRetry?: (error: unknown, attempt: number, delay: number) => void;
  /** Stops the retries, and rejects with the signal's reason. */
  signal?: AbortSignal;
}

/**
 * Retries a call with exponential backoff until it succeeds. When it must not be retried, throws
 * its last error.
 */
export async function retry<T>(
  call: (attempt: number) => T | PromiseLike<T>,
  options: RetryOptions = {},
): Promise<T> {
  const {
    maxAttempts = 3,
    baseDelay = 1000,
    maxDelay = 30_000,
    idempotent = false,
    signal,
  } = options;
  const { shouldRetry = (error) => isRetryable(error, idempotent) } = options;
  if (!(maxAttempts >= 1 && baseDelay >= 0 && maxDelay >= 0)) {
    throw new RangeError("maxAttempts must be at least 1, and the delays at least 0.");
  }
  for (let attempt = 1; ; attempt++) {
    signal?.throwIfAborted();
    try {
      return await call(attempt);
    } catch (error) {
      const retryAfterMs = retryAfter(error);
      if (attempt >= maxAttempts || retryAfterMs > maxDelay || !shouldRetry(error, attempt)) {
        throw error;
      }
      // Half of the delay is jitter, so that callers who failed together do not retry together.
      const half = Math.min(baseDelay * 2 ** (attempt - 1) || 0, maxDelay) / 2;
      const delay = Math.min(Math.max(retryAfterMs, half) + Math.random() * half, maxDelay);
      options.onRetry?.(error, attempt, delay);
      await sleep(delay, signal);
    }
  }
}

function sleep(delay: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : Math.min(Math.ceil(delay), MAX_TIMER_MS));
    signal?.addEventListener("abort", wake);
  });
}
