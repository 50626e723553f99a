/** A key that every copy of the library agrees on. */
export const EXPOSED: unique symbol = Symbol.for("transom.exposed");

/** What makes a frame's function a tool. */
export interface ToolDescription {
  description?: string;
  /** The default takes any object. */
  inputSchema?: object;
  /** The tool's arguments that the function takes, in order. By default it takes them all as one object. */
  parameters?: string[];
}

export type ListedTool = ToolDescription & { name: string };

/** The functions of a frame, in whichever style it offers them. */
export interface Exposed {
  /** Has the events `change` and `close`. */
  readonly channel: EventTarget & { readonly ready: Promise<void>; readonly isClosed: boolean };
  /** What the frame says it has, which may be anything. */
  list(): Promise<unknown>;
  /** What this page knows of them. It stands in for a frame that cannot say. */
  known?(): ListedTool[];
  call(name: string, args: unknown[], signal: AbortSignal): Promise<unknown>;
}

/** What `gateway.publish` takes besides a transport. */
export interface Publishable {
  [EXPOSED](targetId?: string): Exposed;
}

/** Reads a frame's own list, of which only the names can be relied on. */
export function parseToolList(list: unknown): ListedTool[] {
  return (Array.isArray(list) ? (list as ({ name?: unknown } | null)[]) : []).filter(
    (tool): tool is { name: string } => typeof tool?.name === "string",
  );
}
