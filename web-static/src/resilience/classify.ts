import { isRecord } from "../core/isRecord";

/** Refusals, after which the call has certainly not run. */
const NOT_RUN_CODES: unknown[] = [429, "ERR_RATE_LIMITED", "CIRCUIT_OPEN"];

/** Timeouts and lost connections: the gateway's, the toolkit's, and those of the SDK's two lines. */
const TRANSIENT_CODES =
  /^(50[234]|-3200[01]|(REQUEST_)?TIMEOUT|CONNECTION_CLOSED|ERR_(TIMEOUT|CONNECTION)_\w+|ERR_TARGET_CLOSED)$/;

/** The caller's own mistakes, which say nothing of the other side's health. */
const CALLER_ERROR_CODES =
  /^(40[0134]|413|499|-32(700|60[012])|ERR_(VALIDATION|SERIALIZATION|SECURITY|CONFIG)_\w+|ERR_NO_HANDLER)$/;

const asRecord = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});

/** The SDK's 2.x line puts an HTTP status beside a code of its own. */
function codeOf(error: unknown): string | number | undefined {
  const { code, data } = asRecord(error);
  const found = typeof code === "string" && code.includes("HTTP") ? asRecord(data).status : code;
  return typeof found === "string" || typeof found === "number" ? found : undefined;
}

export const isAbort = (error: unknown): boolean => asRecord(error).name === "AbortError";

export const isCallerError = (error: unknown): boolean =>
  isAbort(error) || CALLER_ERROR_CODES.test(String(codeOf(error)));

/** Tells whether another attempt is safe, and may go better. An error with no code may be anything. */
export function isRetryable(error: unknown, idempotent: boolean): boolean {
  const code = codeOf(error);
  return (
    NOT_RUN_CODES.includes(code) ||
    (idempotent && !isAbort(error) && (code === undefined || TRANSIENT_CODES.test(String(code))))
  );
}

/** Returns how long the other side has asked to be left alone, in any style's error. */
export function retryAfter(error: unknown): number {
  const { data, details } = asRecord(error);
  // Over HTTP, the SDK only quotes the response.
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
