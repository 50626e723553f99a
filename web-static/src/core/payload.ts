import { TransomError } from "./TransomError";

/** Limits on the size and the depth of a payload. */
export interface PayloadLimits {
  /**
   * The maximum size: roughly the length of the payload's JSON, or its bytes. The default is 10
   * MiB.
   */
  maxPayloadSize?: number;
  /** How deeply its objects and arrays may nest. The default is 64. */
  maxDepth?: number;
}

/** The rule that a payload violates. An error has it as `data.rule`. */
export type PayloadRule = "cycle" | "function" | "key" | "clone" | "payloadSize" | "depth";

export const payloadError = (rule: PayloadRule, problem: string): TransomError =>
  new TransomError(rule === "payloadSize" ? 413 : 400, `The payload ${problem}.`, { rule });

/**
 * Returns a copy of a payload, or throws if it exceeds the limits. The copy omits the keys through
 * which a careless merge would pollute a prototype. Values that are not plain data, such as a Blob,
 * are measured but not copied.
 *
 * @param strictRules Which of the rules `function` and `key` throw. Otherwise the offending value
 * is dropped.
 */
export function sanitize(
  payload: unknown,
  { maxPayloadSize = 10 * 1024 * 1024, maxDepth = 64 }: PayloadLimits = {},
  strictRules: readonly PayloadRule[] = ["function"],
): unknown {
  const ancestors = new Set<object>();
  let size = 0;

  const addSize = (bytes: number) => {
    size += bytes;
    if (size > maxPayloadSize) {
      throw payloadError("payloadSize", `has more than ${maxPayloadSize} bytes (maxPayloadSize)`);
    }
  };
  const dropOrThrow = (rule: PayloadRule, problem: string) => {
    if (strictRules.includes(rule)) {
      throw payloadError(rule, problem);
    }
    return true;
  };
  const isFunctionOrSymbol = (value: unknown) =>
    (typeof value === "function" || typeof value === "symbol") &&
    dropOrThrow("function", `has a ${typeof value}, which cannot be sent`);
  const isPrototypeKey = (key: string, value: unknown) =>
    (key === "__proto__" ||
      (key === "constructor" && typeof value === "object" && value !== null)) &&
    dropOrThrow("key", `has the key ${key}`);

  const safeEntries = (object: object) =>
    Object.entries(object).filter(
      ([key, value]) => (
        addSize(key.length + 3),
        !isFunctionOrSymbol(value) && !isPrototypeKey(key, value)
      ),
    );

  function copyObject(value: object): unknown {
    // Goes by the tag, because `instanceof` fails for a value from another window.
    switch (Object.prototype.toString.call(value).slice(8, -1)) {
      case "Array":
        // Count the length first: a huge sparse array is cheap to create but slow to walk.
        addSize((value as unknown[]).length);
        return Array.from(value as unknown[], copy);
      case "Object":
        return Object.fromEntries(safeEntries(value).map(([key, child]) => [key, copy(child)]));
      case "Map":
        return new Map(
          Array.from(value as Map<unknown, unknown>, ([key, child]) => [copy(key), copy(child)]),
        );
      case "Set":
        return new Set(Array.from(value as Set<unknown>, copy));
      default: {
        const { buffer, byteLength, size, length, message, stack, cause } = value as Record<
          string,
          unknown
        >;
        // Cloning a typed array copies its whole buffer, and cloning an error copies its message,
        // stack and cause.
        addSize(
          Number((buffer as ArrayBuffer | undefined)?.byteLength ?? byteLength ?? size ?? length) ||
            0,
        );
        [message, stack, cause].forEach(copy);
        return value;
      }
    }
  }

  function copy(value: unknown): unknown {
    addSize(
      typeof value === "string"
        ? value.length + 2
        : typeof value === "number"
          ? String(value).length
          : 4,
    );
    if (typeof value !== "object" || value === null) {
      return isFunctionOrSymbol(value) ? undefined : value;
    }
    if (ancestors.has(value)) {
      throw payloadError("cycle", "refers to itself");
    }
    if (ancestors.add(value).size > maxDepth) {
      throw payloadError("depth", `has more than ${maxDepth} levels (maxDepth)`);
    }
    const copied = copyObject(value);
    ancestors.delete(value);
    return copied;
  }

  return copy(payload);
}
