import { isRecord } from "../../core/isRecord";
import { messageOf } from "../../core/TransomError";
import { asArray, asString } from "../untypedJson";
import { parseExactJson, parseExactNumber, prettyJson, sameJson } from "./exactJson";
import type { Field } from "./Field";

/**
 * The raw input of a field: a number is still text, and a choice is the index of its option. A
 * group has a draft for each member. `undefined` is omitted from the value.
 */
export type Draft = string | boolean | undefined | Draft[];

export interface FieldError {
  /** The indexes of the members and items that lead to the field, each after a dot. */
  path: string;
  message: string;
  /** Whether the input could not be parsed, and so is missing from the value. */
  unparsed?: boolean;
}

export const partsOf = (draft: Draft): Draft[] => (Array.isArray(draft) ? draft : []);

/** Returns the draft that a field starts with. */
export function initialDraft(field: Field, required: boolean): Draft {
  if (field.defaultValue !== undefined) {
    return draftOf(field, field.defaultValue);
  } else if (!required) {
    return undefined;
  } else if (field.kind === "group") {
    return field.members.map((member) => initialDraft(member.field, member.required));
  } else if (field.kind === "list" || field.kind === "choices") {
    return [];
  }
  return field.kind === "flag" ? false : undefined;
}

/**
 * Converts a value to the closest draft that the field can hold. Parse it back to check that it is
 * exact.
 */
export function draftOf(field: Field, value: unknown): Draft {
  if (value === undefined) {
    return undefined;
  }
  switch (field.kind) {
    case "json":
      return prettyJson(value);
    case "text":
      return asString(value);
    case "number":
    case "integer":
      return typeof value === "number" ? String(value) : undefined;
    case "flag":
      return typeof value === "boolean" ? value : undefined;
    case "choice": {
      const index = field.options.findIndex((option) => sameJson(option.value, value));
      return index < 0 ? undefined : String(index);
    }
    case "choices":
      return asArray(value).flatMap((item) => draftOf({ ...field, kind: "choice" }, item) ?? []);
    case "list":
      return asArray(value).map((item) => draftOf(field.item, item));
    case "group":
      return isRecord(value)
        ? field.members.map(({ name, field: inner }) =>
            draftOf(inner, Object.hasOwn(value, name) ? value[name] : undefined),
          )
        : undefined;
  }
}

/** Parses a draft. Returns as much of its value as can be parsed, and its errors. */
export function parseDraft(
  root: Field,
  rootDraft: Draft,
): { value: unknown; errors: FieldError[] } {
  const errors: FieldError[] = [];

  function visit(field: Field, draft: Draft, required: boolean, path: string): unknown {
    if (draft === undefined || draft === "") {
      if (required && !field.nullable) {
        errors.push({ path, message: "This is required." });
      }
      return required && field.nullable ? null : undefined;
    }
    try {
      const value = valueOf(field, draft, path);
      const message = validationError(field, value);
      errors.push(...(message ? [{ path, message }] : []));
      return value;
    } catch (error) {
      errors.push({ path, message: messageOf(error), unparsed: true });
      return undefined;
    }
  }

  function valueOf(field: Field, draft: Draft, path: string): unknown {
    const parts = partsOf(draft);
    switch (field.kind) {
      case "text":
      case "flag":
        return draft;
      case "json":
        return parseExactJson(asString(draft));
      case "number":
      case "integer":
        return parseExactNumber(asString(draft).trim());
      case "choice":
        return field.options[Number(draft)]?.value;
      case "choices":
        return parts.map((index) => field.options[Number(index)]?.value);
      case "list":
        return parts
          .map((part, index) => visit(field.item, part, true, `${path}.${index}`))
          .filter((value) => value !== undefined);
      case "group":
        return Object.fromEntries(
          field.members
            .map((item, index) => [
              item.name,
              visit(item.field, parts[index], item.required, `${path}.${index}`),
            ])
            .filter(([, value]) => value !== undefined) as [string, unknown][],
        );
    }
  }

  return { value: visit(root, rootDraft, true, ""), errors };
}

function validationError(field: Field, value: unknown): string | undefined {
  const { kind, min = -Infinity, max = Infinity } = field;
  if (kind === "integer" && !Number.isInteger(value)) {
    return "Write a whole number.";
  } else if (!["text", "number", "integer", "list", "choices"].includes(kind)) {
    return undefined;
  }
  // JSON Schema counts a text's code points.
  const size = typeof value === "number" ? value : Array.from(value as Iterable<unknown>).length;
  return size < min || size > max ? `This must be ${describeBounds(field)}.` : undefined;
}

/** Describes a field's bounds, such as "1 to 10" or "at least 2 items". */
export function describeBounds({ kind, min, max }: Field): string {
  const unit = kind === "text" ? " character" : /list|choices/.test(kind) ? " item" : "";
  const range =
    max === undefined
      ? min !== undefined && `at least ${min}`
      : `${min === undefined ? "at most" : `${min} to`} ${max}`;
  return range ? range + unit + (unit && (max ?? min) !== 1 ? "s" : "") : "";
}
