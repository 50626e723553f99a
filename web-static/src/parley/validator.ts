// Loaded when the first schema is registered. It imports nothing of the entry, which so stays one file.
import { type OutputUnit, Validator } from "@cfworker/json-schema";
import type { Violation } from "./errors";

const MOST_VIOLATIONS = 20;

const validators = new WeakMap<object, Validator>();

/** Returns what is wrong with a payload, and throws if that cannot be found out. */
export function validate(schema: object, payload: unknown): Violation[] {
  const named = String((schema as { $schema?: unknown }).$schema);
  const draft = named.includes("draft-04") ? "4" : /draft-0[67]/.test(named) ? "7" : "2020-12";
  // It writes into its schema, and knows only the values of JSON.
  const validator = validators.get(schema) ?? new Validator(structuredClone(schema), draft, false);
  validators.set(schema, validator);
  const { errors } = validator.validate(JSON.parse(JSON.stringify(payload ?? null)));
  // It also names each object above the one that is wrong.
  const causes = errors.filter(
    ({ keyword, keywordLocation }, i) =>
      keyword !== "false" && !errors[i + 1]?.keywordLocation.startsWith(`${keywordLocation}/`),
  );
  return (causes.length > 0 ? causes : errors).slice(0, MOST_VIOLATIONS).map(toViolation);
}

function toViolation({ instanceLocation, keyword, error }: OutputUnit): Violation {
  const steps = instanceLocation
    .split("/")
    .slice(1)
    .map((step) => decodeURI(step).replaceAll("~1", "/").replaceAll("~0", "~"));
  const named = /^(required|additionalProperties)$/.test(keyword)
    ? /"(.*)"/.exec(error)?.slice(1)
    : undefined;
  const path = [...steps, ...(named ?? [])].join(".");
  return { field: path, path, message: error, rule: keyword };
}
