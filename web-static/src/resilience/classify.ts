// Classifies errors for `retry`, `fallback` and `CircuitBreaker`.
import { isRecord } from "../core/isRecord";

/** The codes of refusals, after which the call has certainly not run. */
const NOT_RUN_CODES: unknown[] = [429, "ERR_RATE_LIMITED", "CIRCUIT_OPEN"];

/**
 * The codes of timeouts and lost connections, from the gateway, the toolkit and SDK 1.x and 2.x.
 */
const TRANSIENT_CODES =
  /^(50[234]|-3200[01]|(REQUEST_)?TIMEOUT|CONNECTION_CLOSED|ERR_(TIMEOUT|CONNECTION)_\w+|ERR_TARGET_CLOSED)$/;

/** The codes of errors that the caller caused, which say nothing about the peer's health. */
const CALLER_ERROR_CODES =
  /^(40[0134]|413|499|-32(700|60[012])|ERR_(VALIDATION|SERIALIZATION|SECURITY|CONFIG)_\w+|ERR_NO_HANDLER)$/;

const asRecord = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});

/**
 * Returns an error's code. For an HTTP error of SDK 2.x, which has its own code, returns the
 * status.
 */
function codeOf(error: unknown): string | number | undefined {
  const { code, data } = asRecord(error);
  const found = typeof code === "string" && code.includes("HTTP") ? asRecord(data).status : code;
  return typeof found === "string" || typeof found === "number" ? found : undefined;
}

export const isAbort = (error: unknown): boolean => asRecord(error).name === "AbortError";

export const isCallerError = (error: unknown): boolean =>
  isAbort(error) || CALLER_ERROR_CODES.test(String(codeOf(error)));

/**
 * Tells whether a retry is safe and may succeed. An error with no code may be anything, so it is
 * retried only for an idempotent call.
 */
export function isRetryable(error: unknown, idempotent: boolean): boolean {
  const code = codeOf(error);
  return (
    NOT_RUN_CODES.includes(code) ||
    (idempotent && !isAbort(error) && (code === undefined || TRANSIENT_CODES.test(String(code))))
  );
}

/** Returns the delay that an error of any API style asks for, in milliseconds, or 0. */
export function retryAfter(error: unknown): number {
  const { data, details } = asRecord(error);
  // Over HTTP, the SDK only quotes the response body in the error's message.
  const quoted =
    codeOf(error) === 429
      ? /"retryAfterMs":(\d+)/.exec(String(asRecord(error).message))?.[1]
      : undefined;
  const delay = Number(
    [error, data, details]
      .map((value) => asRecord(value).retryAfterMs)
      .find((value) => value !== undefined) ?? quoted,
  );
  return delay > 0 ? delay : 0;
}
