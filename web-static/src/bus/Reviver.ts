/** As `JSON.parse` takes it. Browsers since 2025 give it the text of each number. */
export type Reviver = (
  this: object,
  key: string,
  value: unknown,
  context?: { source?: string },
) => unknown;
