import { isRecord } from "../../core/isRecord";
import { messageOf } from "../../core/TransomError";
import { listOf, textOf } from "../untypedJson";
import { exactJson, exactNumber, pretty, sameJson } from "./exactJson";
import type { Field } from "./Field";

/**
 * What a person has entered, as it was entered: a number is still its text, and a choice is the
 * place of its option. A group has a draft for each member. `undefined` is left out of the value.
 */
export type Draft = string | boolean | undefined | Draft[];

export interface Problem {
  /** The places of the members and items that lead to the field, each after a dot. */
  path: string;
  message: string;
  /** Whether the value lacks something that was typed. */
  unread?: boolean;
}

export const partsOf = (draft: Draft): Draft[] => (Array.isArray(draft) ? draft : []);

/** The draft that a field begins with. */
export function blank(field: Field, required: boolean): Draft {
  if (field.preset !== undefined) {
    return draftOf(field, field.preset);
  } else if (!required) {
    return undefined;
  } else if (field.kind === "group") {
    return field.members.map((member) => blank(member.field, member.required));
  } else if (field.kind === "list" || field.kind === "choices") {
    return [];
  }
  return field.kind === "flag" ? false : undefined;
}

/** Comes as near to the value as the field can. Read it back to see whether that is exact. */
export function draftOf(field: Field, value: unknown): Draft {
  if (value === undefined) {
    return undefined;
  }
  switch (field.kind) {
    case "json":
      return pretty(value);
    case "text":
      return textOf(value);
    case "number":
    case "integer":
      return typeof value === "number" ? String(value) : undefined;
    case "flag":
      return typeof value === "boolean" ? value : undefined;
    case "choice": {
      const at = field.options.findIndex((option) => sameJson(option.value, value));
      return at < 0 ? undefined : String(at);
    }
    case "choices":
      return listOf(value).flatMap((one) => draftOf({ ...field, kind: "choice" }, one) ?? []);
    case "list":
      return listOf(value).map((one) => draftOf(field.item, one));
    case "group":
      return isRecord(value)
        ? field.members.map(({ name, field: inner }) =>
            draftOf(inner, Object.hasOwn(value, name) ? value[name] : undefined),
          )
        : undefined;
  }
}

/** Returns the value of a draft, as far as it has one, and what is wrong with it. */
export function read(root: Field, whole: Draft): { value: unknown; problems: Problem[] } {
  const problems: Problem[] = [];

  function visit(field: Field, draft: Draft, required: boolean, path: string): unknown {
    if (draft === undefined || draft === "") {
      if (required && !field.nullable) {
        problems.push({ path, message: "This is required." });
      }
      return required && field.nullable ? null : undefined;
    }
    try {
      const value = valueOf(field, draft, path);
      const message = objection(field, value);
      problems.push(...(message ? [{ path, message }] : []));
      return value;
    } catch (error) {
      problems.push({ path, message: messageOf(error), unread: true });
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
        return exactJson(textOf(draft));
      case "number":
      case "integer":
        return exactNumber(textOf(draft).trim());
      case "choice":
        return field.options[Number(draft)]?.value;
      case "choices":
        return parts.map((at) => field.options[Number(at)]?.value);
      case "list":
        return parts
          .map((part, at) => visit(field.item, part, true, `${path}.${at}`))
          .filter((value) => value !== undefined);
      case "group":
        return Object.fromEntries(
          field.members
            .map((one, at) => [
              one.name,
              visit(one.field, parts[at], one.required, `${path}.${at}`),
            ])
            .filter(([, value]) => value !== undefined) as [string, unknown][],
        );
    }
  }

  return { value: visit(root, whole, true, ""), problems };
}

function objection(field: Field, value: unknown): string | undefined {
  const { kind, least = -Infinity, most = Infinity } = field;
  if (kind === "integer" && !Number.isInteger(value)) {
    return "Write a whole number.";
  } else if (!["text", "number", "integer", "list", "choices"].includes(kind)) {
    return undefined;
  }
  // JSON Schema counts a text's code points.
  const size = typeof value === "number" ? value : Array.from(value as Iterable<unknown>).length;
  return size < least || size > most ? `This must be ${boundsOf(field)}.` : undefined;
}

/** Such as "1 to 10" or "at least 2 items". */
export function boundsOf({ kind, least, most }: Field): string {
  const unit = kind === "text" ? " character" : /list|choices/.test(kind) ? " item" : "";
  const range =
    most === undefined
      ? least !== undefined && `at least ${least}`
      : `${least === undefined ? "at most" : `${least} to`} ${most}`;
  return range ? range + unit + (unit && (most ?? least) !== 1 ? "s" : "") : "";
}
