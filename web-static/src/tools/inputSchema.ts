import { isRecord } from "../core/isRecord";
import { messageOf, TransomError } from "../core/TransomError";
import type { Tool } from "./Tool";

/** The members of Standard Schema and Standard JSON Schema that are used. See standardschema.dev. */
interface Standard {
  vendor: string;
  validate?(value: unknown): Validation | Promise<Validation>;
  jsonSchema?: { input(options: { target: string }): unknown };
}

interface Validation {
  value?: unknown;
  issues?: { message: string; path?: (PropertyKey | { key: PropertyKey })[] }[];
}

/** Reads from functions too, which is what some libraries' schemas are. */
const standardOf = (schema: unknown) => (Object(schema) as { "~standard"?: Standard })["~standard"];

/** Returns the JSON Schema of a tool's arguments. Throws if there can be none. */
export function jsonSchemaOf({
  name,
  inputSchema,
}: Pick<Tool, "name" | "inputSchema">): object | undefined {
  const fail = (problem: string): never => {
    throw new TransomError(400, `The inputSchema of the tool "${name}" ${problem}`);
  };
  const standard = standardOf(inputSchema);
  let schema = inputSchema;
  if (standard && !standard.jsonSchema) {
    fail(
      `cannot give a JSON Schema: this schema of ${standard.vendor} lacks Standard JSON Schema. ` +
        "Use zod 4.2 or later (not zod/mini), ArkType, Valibot's toStandardJsonSchema, or plain " +
        "JSON Schema.",
    );
  }
  try {
    schema = standard?.jsonSchema?.input({ target: "draft-2020-12" }) ?? schema;
    JSON.stringify(schema);
  } catch (error) {
    fail(`cannot give a JSON Schema. ${messageOf(error)}`);
  }
  if (schema === undefined) {
    return undefined;
  } else if (isRecord(schema) && Object.values(schema).some(standardOf)) {
    return fail("is a plain object of schemas. Wrap it, as in z.object({ … }).");
  }
  return isRecord(schema) && (schema.type ?? "object") === "object"
    ? schema
    : fail('must describe an object, as in z.object({ … }) or { type: "object" }.');
}

/**
 * Returns the arguments as a Standard Schema parses them, with its defaults and transforms. Throws
 * an error that names each wrong field. JSON Schema is left to the gateway.
 */
export async function parseArguments({ name, inputSchema }: Tool, args: unknown): Promise<unknown> {
  const { value, issues } = (await standardOf(inputSchema)?.validate?.(args)) ?? { value: args };
  if (issues) {
    const lines = issues.map(({ path = [], message }) => {
      const field = path
        .map((step) => String(typeof step === "object" ? step.key : step))
        .join(".");
      return `\n- ${field && `${field}: `}${message}`;
    });
    throw new Error(`Invalid arguments for the tool "${name}":${lines.join("")}`);
  }
  return value;
}
