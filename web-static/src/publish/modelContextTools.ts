import type { Tool, ToolProvider } from "../dialects/toolServer";

/** A tool as `getTools` lists it. */
export interface RegisteredTool extends Omit<Tool, "inputSchema"> {
  inputSchema?: object | string;
  /** The window that has registered it, and that window's origin. */
  window?: object;
  origin?: string;
}

/** The part of WebMCP's `modelContext` that lists and runs tools. */
export interface ModelContext extends EventTarget {
  getTools(): Promise<RegisteredTool[]>;
  executeTool(
    tool: RegisteredTool,
    input: object,
    options: { signal: AbortSignal },
  ): Promise<string | null>;
}

interface ModelContextOwner {
  modelContext?: Partial<ModelContext>;
}

/** Returns the page's model context, which earlier drafts of WebMCP had on `navigator`. */
export function findModelContext(): Partial<ModelContext> | undefined {
  return (
    (document as ModelContextOwner).modelContext ?? (navigator as ModelContextOwner).modelContext
  );
}

export function canRunTools(context?: Partial<ModelContext>): context is ModelContext {
  return !!context?.getTools && !!context.executeTool;
}

/**
 * Lists and calls the tools of a model context, which has those of the page's frames too.
 *
 * A frame's tool whose name is taken gets a number, as in `search_2`. It keeps that name while its
 * window lives, so that a call never reaches another tool than the one that was listed.
 */
export function modelContextTools(context: ModelContext): ToolProvider {
  const aliases = new WeakMap<object, Map<string, string>>();
  let lastNumber = 1;

  async function byName(): Promise<Map<string, RegisteredTool>> {
    const all = await context.getTools();
    const named = new Map<string, RegisteredTool>();
    const isOwn = (tool: RegisteredTool) => +((tool.window ?? window) === window);
    for (const tool of all.sort((a, b) => isOwn(b) - isOwn(a))) {
      const owner = tool.window ?? window;
      const ofOwner = aliases.get(owner) ?? new Map<string, string>();
      let name = ofOwner.get(tool.name) ?? tool.name;
      while (named.has(name) || (name !== tool.name && all.some((other) => other.name === name))) {
        name = `${tool.name}_${++lastNumber}`;
      }
      aliases.set(owner, ofOwner.set(tool.name, name));
      named.set(name, tool);
    }
    return named;
  }

  return {
    list: async () =>
      [...(await byName())].map(([name, tool]) => ({
        name,
        title: tool.title || undefined,
        description:
          name === tool.name
            ? tool.description
            : `${tool.description ?? ""} (The tool "${tool.name}" of a frame from ${String(tool.origin)}.)`,
        inputSchema: parseIfJsonObject(tool.inputSchema) as object | undefined,
        annotations: tool.annotations,
      })),
    async call(name, args, signal) {
      const tool = (await byName()).get(name) ?? { name };
      // Chromium takes an object. Its earlier versions and the polyfill take JSON text, so this
      // object converts to that.
      const input = { ...(args as object), [Symbol.toPrimitive]: () => JSON.stringify(args) };
      const result = await context.executeTool(tool, input, { signal });
      // WebMCP turns each result into text, also that of a tool which returns nothing.
      return result === null || result === "undefined" ? undefined : parseIfJsonObject(result);
    },
  };
}

/** Parses what may have arrived as text. Only an object is read as JSON, so "1.10" stays a string. */
function parseIfJsonObject(value: unknown): unknown {
  try {
    return typeof value === "string" && value.startsWith("{") ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}
