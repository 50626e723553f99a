import { TransomError } from "../core/TransomError";
import { isCallerError, retryAfter } from "./classify";

export interface CircuitBreakerOptions {
  /** How many failures in a row open it. The default is 5. */
  failureThreshold?: number;
  /** Milliseconds until a call may try again. The default is 60,000. */
  resetTimeout?: number;
}

export type CircuitState = "CLOSED" | "OPEN" | "HALF_OPEN";

/**
 * Stops calling a peer that keeps failing. While the circuit is open, calls fail immediately with
 * the code `CIRCUIT_OPEN` and a `retryAfterMs`. Then one trial call is let through, and its outcome
 * closes or reopens the circuit.
 *
 * An error with `retryAfterMs` opens it for that long. An error that the caller caused does not
 * count.
 */
export class CircuitBreaker {
  readonly #threshold: number;
  readonly #resetTimeout: number;
  #failures = 0;
  /**
   * The current state. Each change replaces the object, so that a call from an earlier state is
   * ignored.
   */
  #period: { state: CircuitState; until: number } = { state: "CLOSED", until: 0 };

  constructor({ failureThreshold = 5, resetTimeout = 60_000 }: CircuitBreakerOptions = {}) {
    if (!(failureThreshold >= 1 && resetTimeout >= 0)) {
      throw new RangeError("failureThreshold must be at least 1, and resetTimeout at least 0.");
    }
    this.#threshold = failureThreshold;
    this.#resetTimeout = resetTimeout;
  }

  getState(): CircuitState {
    return this.#period.state;
  }

  async execute<T>(call: () => T | PromiseLike<T>): Promise<T> {
    if (this.#period.state !== "CLOSED") {
      const retryAfterMs = Math.ceil(this.#period.until - Date.now());
      if (retryAfterMs > 0) {
        throw new TransomError("CIRCUIT_OPEN", "Circuit breaker is OPEN", { retryAfterMs });
      }
      // If the trial call never settles, another is allowed after `resetTimeout`.
      this.#setState("HALF_OPEN", this.#resetTimeout);
    }
    const period = this.#period;
    try {
      const result = await call();
      if (period === this.#period) {
        this.#recordSuccess();
      }
      return result;
    } catch (error) {
      if (period === this.#period) {
        this.#recordFailure(error);
      }
      throw error;
    }
  }

  #recordSuccess(): void {
    this.#failures = 0;
    if (this.#period.state !== "CLOSED") {
      this.#setState("CLOSED", 0);
    }
  }

  #recordFailure(error: unknown): void {
    const retryAfterMs = retryAfter(error);
    const trips =
      retryAfterMs === 0 &&
      !isCallerError(error) &&
      (++this.#failures >= this.#threshold || this.#period.state !== "CLOSED");
    if (trips || retryAfterMs > 0 || this.#period.state === "HALF_OPEN") {
      this.#setState("OPEN", trips ? this.#resetTimeout : retryAfterMs);
    }
  }

  #setState(state: CircuitState, durationMs: number): void {
    this.#period = { state, until: Date.now() + durationMs };
  }
}
