// The JSON Schema validator, which is loaded when the first schema is registered. It imports no
// code from the entry, so that the entry stays one file.
import { type OutputUnit, Validator } from "@cfworker/json-schema";
import type { Violation } from "./errors";

const MAX_VIOLATIONS = 20;

const validators = new WeakMap<object, Validator>();

/**
 * The parts of a ValidationError. Its details may be sent to the peer, so only the error's own
 * fields hold the payload's values.
 */
type ValidationFailure = [endOfMessage: string, details: Violation[], errorFields: object];

/** Validates a payload, and returns the failure, if any. Throws if it cannot be validated. */
export function validate(schema: object, payload: unknown): ValidationFailure | undefined {
  const schemaUri = String((schema as { $schema?: unknown }).$schema);
  const draft = schemaUri.includes("draft-04")
    ? "4"
    : /draft-0[67]/.test(schemaUri)
      ? "7"
      : "2020-12";
  // The validator modifies its schema and knows only JSON values, so it gets copies of both.
  const validator = validators.get(schema) ?? new Validator(structuredClone(schema), draft, false);
  validators.set(schema, validator);
  const { errors } = validator.validate(JSON.parse(JSON.stringify(payload ?? null)));
  // Keep only the root causes: the validator also reports each ancestor of an invalid value.
  const causes = errors.filter(
    ({ keyword, keywordLocation }, i) =>
      keyword !== "false" && !errors[i + 1]?.keywordLocation.startsWith(`${keywordLocation}/`),
  );
  const found = (causes.length > 0 ? causes : errors).slice(0, MAX_VIOLATIONS);
  const details = found.map(toViolation);
  const validationErrors = found.map((unit) => ({
    ...toViolation(unit),
    value: pathSegments(unit).reduce<unknown>(memberOf, payload),
  }));
  const [first] = details;
  return (
    first && [
      ` is wrong at "${first.path}". ${first.message}`,
      details,
      { schema, payload, validationErrors },
    ]
  );
}

function toViolation(unit: OutputUnit): Violation {
  const path = pathSegments(unit).join(".");
  return { field: path, path, message: unit.error, rule: unit.keyword };
}

const memberOf = (value: unknown, key: string): unknown =>
  Object.getOwnPropertyDescriptor(Object(value), key)?.value;

function pathSegments({ instanceLocation, keyword, error }: OutputUnit): string[] {
  const segments = instanceLocation
    .split("/")
    .slice(1)
    .map((segment) => decodeURI(segment).replaceAll("~1", "/").replaceAll("~0", "~"));
  const propertyName = /^(required|additionalProperties)$/.test(keyword)
    ? /"(.*)"/.exec(error)?.slice(1)
    : undefined;
  return [...segments, ...(propertyName ?? [])];
}
