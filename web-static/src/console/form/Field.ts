import { isRecord } from "../../core/isRecord";
import { listOf, type JsonObject, numberOf, objectOf, textOf } from "../untypedJson";

/** A schema can refer to itself, and a short one can stand for millions of fields. */
const DEEPEST = 8;
const MOST_FIELDS = 1000;

export interface Option {
  label: string;
  value: unknown;
}

export interface Member {
  name: string;
  required: boolean;
  field: Field;
}

type Shape =
  | { kind: "text" | "number" | "integer" | "flag" | "json" }
  | { kind: "choice" | "choices"; options: Option[] }
  | { kind: "list"; item: Field }
  | { kind: "group"; members: Member[] };

/** What a form makes of a schema. Whatever has no control of its own is of the kind `json`. */
export type Field = Shape & {
  title: string;
  description: string;
  format: string;
  preset: unknown;
  example: unknown;
  nullable: boolean;
  /** The bounds of a number, of a text's length or of a list's. */
  least?: number;
  most?: number;
};

export function fieldOf(root: unknown): Field {
  let left = MOST_FIELDS;

  function convert(given: unknown, depth: number): Field {
    const schema = flatten(given, root);
    const shape: Shape = depth < DEEPEST && left-- > 0 ? shapeOf(schema, depth) : { kind: "json" };
    return {
      ...shape,
      title: textOf(schema.title),
      description: textOf(schema.description),
      format: textOf(schema.format),
      preset: mayBeRounded(schema.default) ? undefined : (schema.default ?? undefined),
      example: listOf(schema.examples)[0],
      nullable: schema.nullable === true,
      least: bound(schema.minimum ?? schema.minLength ?? schema.minItems),
      most: bound(schema.maximum ?? schema.maxLength ?? schema.maxItems),
    };
  }

  function shapeOf(schema: JsonObject, depth: number): Shape {
    const options = optionsOf(schema);
    const properties = Object.entries(objectOf(schema.properties));
    const combined = ["anyOf", "oneOf", "allOf", "$ref"].some((key) => key in schema);
    if (options && !mayBeRounded(options)) {
      return { kind: "choice", options };
    } else if (properties.length > 0 || (depth === 0 && !combined)) {
      const members = properties.map(([name, inner]) => ({
        name,
        required: listOf(schema.required).includes(name),
        field: convert(inner, depth + 1),
      }));
      return { kind: "group", members };
    } else if (schema.type === "array" && isRecord(schema.items) && !schema.prefixItems) {
      const item = convert(schema.items, depth + 1);
      return item.kind === "choice"
        ? { kind: "choices", options: item.options }
        : { kind: "list", item };
    }
    switch (schema.type) {
      case "string":
        return { kind: "text" };
      case "boolean":
        return { kind: "flag" };
      case "number":
      case "integer":
        return { kind: schema.type };
      default:
        return { kind: "json" };
    }
  }

  return convert(root, 0);
}

/** What the browser has rounded in reading a schema must not be offered as the server's own value. */
function mayBeRounded(value: unknown): boolean {
  return typeof value === "object" && value
    ? Object.values(value).some(mayBeRounded)
    : typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
}

/** Generators give every integer the bounds of a double, which tell a person nothing. */
function bound(value: unknown): number | undefined {
  const limit = numberOf(value);
  return Math.abs(limit ?? 0) < Number.MAX_SAFE_INTEGER ? limit : undefined;
}

/** Sees through a local `$ref`, a combination of one, and "this or null". */
function flatten(given: unknown, root: unknown, hops = DEEPEST): JsonObject {
  const schema = objectOf(given);
  const into = (key: string, inner: unknown, nullable = false) => {
    const outer = Object.fromEntries(Object.entries(schema).filter(([name]) => name !== key));
    return flatten({ ...objectOf(inner), ...outer, ...(nullable && { nullable }) }, root, hops - 1);
  };
  const target = pointedAt(textOf(schema.$ref), root);
  if (hops === 0) {
    return schema;
  } else if (isRecord(target)) {
    return into("$ref", target);
  }
  for (const key of ["type", "anyOf", "oneOf", "allOf"]) {
    const all = listOf(schema[key]).map((one) => (key === "type" ? { type: one } : one));
    const some = all.filter((one) => objectOf(one).type !== "null");
    if (some.length === 1 && !(schema.properties && objectOf(some[0]).properties)) {
      return into(key, some[0], all.length > 1);
    }
  }
  return schema;
}

function pointedAt(reference: string, root: unknown): unknown {
  const [start, ...steps] = reference.split("/");
  return steps.reduce(
    (at, step) => objectOf(at)[step.replaceAll("~1", "/").replaceAll("~0", "~")],
    start === "#" ? root : undefined,
  );
}

function optionsOf(schema: JsonObject): Option[] | undefined {
  const option = (value: unknown, title: unknown) => ({
    value,
    label: textOf(title) || textOf(value) || JSON.stringify(value),
  });
  const values = "const" in schema ? [schema.const] : listOf(schema.enum);
  const titled = listOf(schema.oneOf ?? schema.anyOf).map(objectOf);
  if (values.length > 0) {
    return values.map((value, at) => option(value, listOf(schema.enumNames)[at]));
  }
  return titled.length > 0 && titled.every((one) => "const" in one)
    ? titled.map((one) => option(one.const, one.title))
    : undefined;
}
