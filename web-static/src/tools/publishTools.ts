import { TransomError } from "../core/TransomError";
import type { PublicationStatus } from "../reconnect/PersistentPublication";
import { keepPublished, type ToolsOptions } from "./keepPublished";
import type { Tool, ToolList } from "./Tool";
import { ToolSet } from "./ToolSet";

/** The tools that a page keeps published under one name. */
export interface PublishedTools extends PublicationStatus {
  /** Adds a tool, or replaces the one of its name. */
  readonly add: <Schema>(tool: Tool<Schema>) => void;
  /** Removes the tool of this name, if there is one. */
  readonly remove: (name: string) => void;
  /** Withdraws the tools, and aborts their running calls. */
  readonly close: () => void;
}

/**
 * Publishes tools as the gateway's server `name`, until `close`. It returns at once, and connects
 * whenever a gateway runs. A later call with the same name and gateway replaces this one. Outside a
 * browser, as in server-side rendering, it publishes nothing.
 *
 * Throws if a tool is invalid.
 */
export function publishTools<Schemas extends readonly unknown[] | []>(
  name: string,
  tools: ToolList<Schemas>,
  options?: ToolsOptions,
): PublishedTools;
export function publishTools(
  name: string,
  tools: readonly Tool[],
  options: ToolsOptions = {},
): PublishedTools {
  if (typeof name !== "string" || !name) {
    throw new TransomError(400, 'Give a name for the tools, as in publishTools("board", […]).');
  }
  const toolSet = new ToolSet(tools);
  const isBrowser = "document" in globalThis || "importScripts" in globalThis;
  const publication = isBrowser ? keepPublished(name, toolSet, toolSet, options) : undefined;
  return {
    get state() {
      return publication?.state ?? "connecting";
    },
    get error() {
      return publication?.error;
    },
    subscribe: (listener) => publication?.subscribe(listener) ?? (() => undefined),
    add: (tool) => toolSet.add(tool),
    remove: (toolName) => toolSet.remove(toolName),
    close: () => publication?.close(),
  };
}
