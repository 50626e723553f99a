import { isAbort } from "./classify";

/**
 * Returns what the first way gives that does not fail. Each later one is given the error before it.
 * If all fail, it throws an AggregateError. An abort ends it at once.
 */
export async function fallback<T>(
  ...ways: ((error?: unknown) => T | PromiseLike<T>)[]
): Promise<T> {
  const errors: unknown[] = [];
  for (const alternative of ways) {
    try {
      return await alternative(errors.at(-1));
    } catch (error) {
      if (isAbort(error)) {
        throw error;
      }
      errors.push(error);
    }
  }
  throw new AggregateError(errors, `Every way has failed. The last said: ${String(errors.at(-1))}`);
}
