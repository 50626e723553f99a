import { TransomError } from "./TransomError";

export interface PayloadLimits {
  /** Roughly the length of a payload's JSON, or its bytes. The default is 10 MiB. */
  maxPayloadSize?: number;
  /** How deeply its objects and arrays may nest. The default is 64. */
  maxDepth?: number;
}

/** What is wrong with a payload, as the `rule` in its error's `data`. */
export type Rule = "cycle" | "function" | "key" | "clone" | "payloadSize" | "depth";

export const unfit = (rule: Rule, what: string): TransomError =>
  new TransomError(rule === "payloadSize" ? 413 : 400, `The payload ${what}.`, { rule });

/**
 * Returns a copy that is within the limits, or throws. It lacks the keys with which a careless merge
 * would change a prototype. Values that are no plain data, such as a Blob, are only measured.
 *
 * @param refused What is an error, and is not just left out.
 */
export function sanitize(
  payload: unknown,
  { maxPayloadSize = 10 * 1024 * 1024, maxDepth = 64 }: PayloadLimits = {},
  refused: readonly Rule[] = ["function"],
): unknown {
  const path = new Set<object>();
  let size = 0;

  const count = (more: number) => {
    size += more;
    if (size > maxPayloadSize) {
      throw unfit("payloadSize", `has more than ${maxPayloadSize} bytes (maxPayloadSize)`);
    }
  };
  const drop = (rule: Rule, what: string) => {
    if (refused.includes(rule)) {
      throw unfit(rule, what);
    }
    return true;
  };
  const isCode = (value: unknown) =>
    (typeof value === "function" || typeof value === "symbol") &&
    drop("function", `has a ${typeof value}, which cannot be sent`);
  const isTrap = (key: string, value: unknown) =>
    (key === "__proto__" ||
      (key === "constructor" && typeof value === "object" && value !== null)) &&
    drop("key", `has the key ${key}`);

  const fields = (object: object) =>
    Object.entries(object).filter(
      ([key, value]) => (count(key.length + 3), !isCode(value) && !isTrap(key, value)),
    );

  function within(value: object): unknown {
    // Not instanceof, as it may come from another window.
    switch (Object.prototype.toString.call(value).slice(8, -1)) {
      case "Array":
        // A sparse array is small to make, and not to walk.
        count((value as unknown[]).length);
        return Array.from(value as unknown[], copy);
      case "Object":
        return Object.fromEntries(fields(value).map(([key, inner]) => [key, copy(inner)]));
      case "Map":
        return new Map(
          Array.from(value as Map<unknown, unknown>, ([key, inner]) => [copy(key), copy(inner)]),
        );
      case "Set":
        return new Set(Array.from(value as Set<unknown>, copy));
      default: {
        const { buffer, byteLength, size, length, message, stack, cause } = value as Record<
          string,
          unknown
        >;
        // A view takes its whole buffer along, and an error these three.
        count(
          Number((buffer as ArrayBuffer | undefined)?.byteLength ?? byteLength ?? size ?? length) ||
            0,
        );
        [message, stack, cause].forEach(copy);
        return value;
      }
    }
  }

  function copy(value: unknown): unknown {
    count(
      typeof value === "string"
        ? value.length + 2
        : typeof value === "number"
          ? String(value).length
          : 4,
    );
    if (typeof value !== "object" || value === null) {
      return isCode(value) ? undefined : value;
    }
    if (path.has(value)) {
      throw unfit("cycle", "refers to itself");
    }
    if (path.add(value).size > maxDepth) {
      throw unfit("depth", `has more than ${maxDepth} levels (maxDepth)`);
    }
    const copied = within(value);
    path.delete(value);
    return copied;
  }

  return copy(payload);
}
