/** A reviver for `JSON.parse`. Browsers since 2025 pass it the source text of each number. */
export type Reviver = (
  this: object,
  key: string,
  value: unknown,
  context?: { source?: string },
) => unknown;
