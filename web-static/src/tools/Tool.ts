import type { ReportProgress } from "../dialects/toolServer";

/** What a call gets besides its arguments. */
export interface ToolContext {
  /** Aborts when the caller cancels, or can no longer get the result. */
  signal: AbortSignal;
  progress: ReportProgress;
}

/** Hints for clients, from WebMCP and MCP. */
export interface ToolAnnotations {
  readOnlyHint?: boolean;
  destructiveHint?: boolean;
  idempotentHint?: boolean;
  openWorldHint?: boolean;
  untrustedContentHint?: boolean;
}

/** The type of a tool's arguments: a Standard Schema's output, or else any object. */
export type ToolArguments<Schema> = Schema extends {
  "~standard": { types?: { output: infer Output } | undefined };
}
  ? Output
  : // eslint-disable-next-line @typescript-eslint/no-explicit-any -- JSON Schema gives no types.
    Record<string, any>;

/** A function of the page that an assistant can call. It has the members of a WebMCP tool. */
export interface Tool<Schema = unknown> {
  /** Up to 128 letters, digits, underscores, dashes and dots. */
  name: string;
  /** The name that people see. */
  title?: string;
  /** Tells the model what the tool does, and when to use it. */
  description?: string;
  /** JSON Schema, or a Standard Schema such as zod's, of an object. The default is any object. */
  inputSchema?: Schema;
  annotations?: ToolAnnotations;
  /**
   * Runs a call. A string becomes text, and an object `structuredContent` too. A throw becomes a
   * result with `isError`.
   */
  execute(args: ToolArguments<Schema>, context: ToolContext): unknown;
}

/** A list of tools, each with its own type of arguments. */
export type ToolList<Schemas extends readonly unknown[]> = {
  readonly [Index in keyof Schemas]: Tool<Schemas[Index]>;
};
