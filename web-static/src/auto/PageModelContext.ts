import type { ModelContext, RegisteredTool } from "../publish/modelContextTools";
import { isToolName } from "../publish/toolNames";
import { jsonSchemaOf, parseArguments } from "../tools/inputSchema";
import type { Tool, ToolArguments } from "../tools/Tool";

/** The imperative API of WebMCP for one document, in a browser that has none. */
export class PageModelContext extends EventTarget implements ModelContext {
  ontoolchange: ((event: Event) => void) | null = null;

  readonly #tools = new Map<string, { tool: Tool; registered: RegisteredTool }>();

  constructor() {
    super();
    this.addEventListener("toolchange", (event) => this.ontoolchange?.(event));
  }

  registerTool(tool: Tool, { signal }: { signal?: AbortSignal } = {}): Promise<void> {
    return new Promise((resolve) => {
      const { name, title, description, annotations } = tool;
      signal?.throwIfAborted();
      if (typeof tool.execute !== "function") {
        throw new TypeError(`The tool "${name}" needs an execute function.`);
      } else if (!isToolName(name) || this.#tools.has(name)) {
        const problem = this.#tools.has(name) ? "already registered" : "not a valid name";
        throw new DOMException(`The tool "${name}" is ${problem}.`, "InvalidStateError");
      }
      const inputSchema = jsonSchemaOf(tool);
      const registered = { name, title, description, inputSchema, annotations, window, origin };
      const entry = { tool, registered };
      this.#tools.set(name, entry);
      signal?.addEventListener(
        "abort",
        () => this.#tools.get(name) === entry && this.unregisterTool(name),
      );
      this.#changed();
      resolve();
    });
  }

  /** Removes a tool, as earlier drafts of WebMCP do. Later ones abort the registration's signal. */
  unregisterTool(name: string): void {
    if (this.#tools.delete(name)) {
      this.#changed();
    }
  }

  getTools(): Promise<RegisteredTool[]> {
    return Promise.resolve([...this.#tools.values()].map(({ registered }) => ({ ...registered })));
  }

  async executeTool(
    { name }: RegisteredTool,
    input: object | string,
    { signal = new AbortController().signal }: { signal?: AbortSignal } = {},
  ): Promise<string> {
    const tool = this.#tools.get(name)?.tool;
    if (!tool) {
      throw new DOMException(`There is no tool "${name}".`, "UnknownError");
    }
    const args: unknown = JSON.parse(typeof input === "string" ? input : JSON.stringify(input));
    const result = await tool.execute(
      (await parseArguments(tool, args)) as ToolArguments<unknown>,
      { signal, progress: () => undefined },
    );
    return result === undefined
      ? "undefined"
      : typeof result === "string"
        ? result
        : JSON.stringify(result);
  }

  #changed(): void {
    queueMicrotask(() => this.dispatchEvent(new Event("toolchange")));
  }
}
