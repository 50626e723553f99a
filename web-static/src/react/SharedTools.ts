import type { ToolsOptions } from "../tools/keepPublished";
import { type PublishedTools, publishTools } from "../tools/publishTools";
import type { Tool } from "../tools/Tool";

const byKey = new Map<string, SharedTools>();

/**
 * One publication for all mounted providers with the same settings, such as those of several React
 * roots. Of the components that have a tool of the same name, the latest to mount is called.
 */
export class SharedTools {
  readonly published: PublishedTools;

  readonly #key: string;
  readonly #mounted = new Set<Tool>();
  #providers = 0;

  private constructor(key: string, name: string, options: ToolsOptions) {
    this.#key = key;
    this.published = publishTools(name, [], options);
  }

  static acquire(key: string, name: string, options: ToolsOptions): SharedTools {
    const shared = byKey.get(key) ?? new SharedTools(key, name, options);
    byKey.set(key, shared);
    shared.#providers++;
    return shared;
  }

  /** Closes a moment after the last provider has gone, so that one which remounts loses nothing. */
  release(): void {
    this.#providers--;
    queueMicrotask(() => {
      if (this.#providers === 0 && byKey.get(this.#key) === this) {
        byKey.delete(this.#key);
        this.published.close();
      }
    });
  }

  /** Adds a component's tool, and returns the function that removes it. */
  mount(tool: Tool): () => void {
    this.published.add(tool);
    this.#mounted.add(tool);
    return () => {
      this.#mounted.delete(tool);
      const other = [...this.#mounted].filter(({ name }) => name === tool.name).pop();
      if (other) {
        this.published.add(other);
      } else {
        this.published.remove(tool.name);
      }
    };
  }
}
