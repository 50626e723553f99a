/**
 * The key of a publishable object's method. It is registered, so all copies of the library share
 * it.
 */
export const EXPOSED: unique symbol = Symbol.for("transom.exposed");

/** Describes a frame's function as an MCP tool. */
export interface ToolDescription {
  description?: string;
  /** The JSON Schema of the arguments. The default accepts any object. */
  inputSchema?: object;
  /**
   * The names of the tool's arguments, in the order in which the function takes them. By default it
   * takes them all as one object.
   */
  parameters?: string[];
}

export type ListedTool = ToolDescription & { name: string };

/**
 * The functions that a frame offers, independent of the API style. Separately bundled entries
 * exchange this object, so its members must keep their names.
 */
export interface Exposed {
  /** The connection to the frame. It emits `change` and `close`. */
  readonly channel: EventTarget & { readonly ready: Promise<void>; readonly isClosed: boolean };
  /** Asks the frame for its functions. The result is not validated. */
  list(): Promise<unknown>;
  /** Returns the functions that this page knows of. Used for a frame that cannot list them. */
  known?(): ListedTool[];
  call(name: string, args: unknown[], signal: AbortSignal): Promise<unknown>;
}

/** An object other than a transport that `gateway.publish` accepts. */
export interface Publishable {
  [EXPOSED](targetId?: string): Exposed;
}

/** Parses the list of functions that a frame has sent. Only the names are validated. */
export function parseToolList(list: unknown): ListedTool[] {
  return (Array.isArray(list) ? (list as ({ name?: unknown } | null)[]) : []).filter(
    (tool): tool is { name: string } => typeof tool?.name === "string",
  );
}
