import { isRecord } from "../../core/isRecord";

const NUMBER = /^[+-]?(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d+))?$/i;

/** In valid JSON: a string, with its colon if it is a key, or a number. */
export const JSON_TOKENS = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|-?\d[\d.eE+-]*/g;

/** Writes a decimal so that equal values are equal texts. */
function canonical(text: string): string {
  const [, whole = "", fraction = "", exponent = "0"] = NUMBER.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "");
  let end = digits.length;
  while (digits[end - 1] === "0") {
    end--;
  }
  return digits && `${digits.slice(0, end)}e${Number(exponent) - fraction.length + digits.length}`;
}

const isExact = (text: string, value: number) =>
  Number.isFinite(value) && canonical(String(value)) === canonical(text);

/** Throws where `Number` would give another number than the one that was written. */
export function parseExactNumber(text: string): number {
  const value = Number(text);
  if (!NUMBER.test(text)) {
    throw new Error("Write a number, such as 12 or 0.5.");
  } else if (!isExact(text, value)) {
    throw new Error(`A browser cannot send ${text} exactly: it would become ${value}.`);
  }
  return value;
}

/** Like `JSON.parse`, but throws where that would round a number or drop a repeated key. */
export function parseExactJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new Error(`This is not JSON. ${(error as Error).message}`, { cause: error });
  }
  let keys = 0;
  for (const [token, string, colon] of text.matchAll(JSON_TOKENS)) {
    keys += Number(colon !== undefined);
    if (string === undefined) {
      parseExactNumber(token);
    }
  }
  if (keys !== countKeys(value)) {
    throw new Error("An object has the same key twice, so one of its values would be lost.");
  }
  return value;
}

function countKeys(value: unknown): number {
  const children: unknown[] = typeof value === "object" && value ? Object.values(value) : [];
  const ownKeys = Array.isArray(value) ? 0 : children.length;
  return children.reduce<number>((sum, child) => sum + countKeys(child), ownKeys);
}

/** The texts of the numbers that parsing has rounded, by their holders and keys. */
const roundedNumbers = new WeakMap<object, Map<string, string>>();

/** A reviver that changes nothing, since the SDK needs doubles. */
export function recordRoundedNumbers(
  this: object,
  key: string,
  value: unknown,
  { source }: { source?: string } = {},
): unknown {
  if (typeof value === "number" && source && !isExact(source, value)) {
    roundedNumbers.set(
      this,
      (roundedNumbers.get(this) ?? new Map<string, string>()).set(key, source),
    );
  }
  return value;
}

/** Lays a value out. A number that `noteRounded` has seen is as it was written. */
export function prettyJson(value: unknown): string {
  function asWritten(this: object, key: string, inner: unknown) {
    const text = roundedNumbers.get(this)?.get(key);
    // It came to browsers together with a reviver's `source`.
    return text ? (JSON as unknown as { rawJSON(text: string): unknown }).rawJSON(text) : inner;
  }
  return JSON.stringify(value, asWritten, 2);
}

/** Compares JSON values, whatever the order of their keys. */
export function sameJson(left: unknown, right: unknown): boolean {
  const sorted = (_: string, value: unknown) =>
    isRecord(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  return JSON.stringify(left, sorted) === JSON.stringify(right, sorted);
}
