import { TransomError } from "../core/TransomError";
import type { ReportProgress, Tool as ListedTool, ToolProvider } from "../dialects/toolServer";
import { isToolName } from "../publish/toolNames";
import { jsonSchemaOf, parseArguments } from "./inputSchema";
import type { Tool, ToolArguments } from "./Tool";

/** A page's tools by name. It emits `toolchange` when what a client would list has changed. */
export class ToolSet extends EventTarget implements ToolProvider {
  readonly #tools = new Map<string, { tool: Tool; listed: ListedTool }>();
  /** The list as clients last heard of it, in JSON, while a check for changes is due. */
  #listBeforeChanges?: string;

  constructor(tools: readonly Tool[]) {
    super();
    if (!(Symbol.iterator in Object(tools))) {
      throw new TransomError(400, "Give the tools as an array.");
    }
    for (const tool of tools) {
      if (this.#tools.has(tool.name)) {
        throw new TransomError(400, `Two tools have the name "${tool.name}".`);
      }
      this.#set(tool);
    }
  }

  /** Adds a tool, or replaces the one of its name. */
  add(tool: Tool): void {
    this.#beforeChange();
    this.#set(tool);
  }

  remove(name: string): void {
    this.#beforeChange();
    this.#tools.delete(name);
  }

  list(): ListedTool[] {
    return [...this.#tools.values()].map(({ listed }) => listed);
  }

  async call(
    name: string,
    args: unknown,
    signal: AbortSignal,
    progress: ReportProgress,
  ): Promise<unknown> {
    const tool = this.#tools.get(name)?.tool;
    if (!tool) {
      throw new Error(`The page has just removed the tool "${name}".`);
    }
    const parsed = (await parseArguments(tool, args)) as ToolArguments<unknown>;
    signal.throwIfAborted();
    return tool.execute(parsed, { signal, progress });
  }

  #set(tool: Tool): void {
    const { name, title, description, annotations } = tool;
    if (!isToolName(name)) {
      throw new TransomError(
        400,
        `A tool's name has 1 to 128 letters, digits, underscores, dashes and dots, unlike ${JSON.stringify(name)}.`,
      );
    } else if (typeof tool.execute !== "function") {
      throw new TransomError(400, `The tool "${name}" needs an execute function.`);
    }
    const listed = { name, title, description, inputSchema: jsonSchemaOf(tool), annotations };
    this.#tools.set(name, { tool, listed });
  }

  /** Reports the changes of one turn together, and not at all if they cancel out. */
  #beforeChange(): void {
    const snapshot = () => JSON.stringify(this.list().sort((a, b) => (a.name < b.name ? -1 : 1)));
    if (this.#listBeforeChanges === undefined) {
      this.#listBeforeChanges = snapshot();
      queueMicrotask(() => {
        const hasChanged = snapshot() !== this.#listBeforeChanges;
        this.#listBeforeChanges = undefined;
        if (hasChanged) {
          this.dispatchEvent(new Event("toolchange"));
        }
      });
    }
  }
}
