import { TransomError } from "../core/TransomError";
import { isVisibleTo, viewUriOf } from "./tools";
import type { AppClient, AppTool } from "./types";

const INVALID_PARAMS = -32602;
const METHOD_NOT_FOUND = -32601;
const MAX_PAGES = 100;

/**
 * Gives a view access to its own server, under that server's own names. If the client is connected
 * to the merged catalog, every name gets the server's prefix, so that the view can reach no other
 * server.
 */
export class ViewServer {
  readonly #client: AppClient;
  /** The server's name in the catalog, if the client is connected to that. */
  readonly #prefix: string | undefined;
  /** The tools that the view has been allowed to call, by their unprefixed names. */
  readonly #tools = new Map<string, AppTool>();

  constructor(client: AppClient, tool: AppTool) {
    const [, prefix] = /^ui:\/\/transom\/([^/]+)\//.exec(viewUriOf(tool) ?? "") ?? [];
    this.#client = client;
    this.#prefix = prefix && tool.name.startsWith(`${prefix}__`) ? prefix : undefined;
  }

  /** Returns a tool's name on its own server, or undefined for another server's tool. */
  unprefixedName({ name, _meta }: AppTool): string | undefined {
    const namePrefix = this.#prefix ? `${this.#prefix}__` : "";
    if (!name.startsWith(namePrefix)) {
      return undefined;
    }
    const originalName = _meta?.["transom/name"];
    return namePrefix && typeof originalName === "string"
      ? originalName
      : name.slice(namePrefix.length);
  }

  async callTool(params: { name: string }, options: object): Promise<object> {
    const client = this.#client;
    const tool = this.#tools.get(params.name) ?? (await this.#findTool(params.name));
    if (!tool) {
      throw new TransomError(
        INVALID_PARAMS,
        `The view's server has no tool "${params.name}" that a view may call.`,
      );
    }
    // SDK 1.x takes a result schema before the options.
    const rest = (client.callTool.length === 2 ? [options] : [undefined, options]) as never[];
    return client.callTool({ ...params, name: tool.name }, ...rest);
  }

  async #findTool(name: string): Promise<AppTool | undefined> {
    const tool = await findInPages(
      async (page) => {
        const { tools, nextCursor } = await this.#client.listTools(page);
        return [tools, nextCursor];
      },
      (item) => this.unprefixedName(item) === name,
    );
    if (tool && isVisibleTo(tool, "app")) {
      this.#tools.set(name, tool);
    }
    return this.#tools.get(name);
  }

  async readResource(uri: string): Promise<{ contents: { uri: string }[] }> {
    const alias = this.#aliasFor(uri);
    const result = await this.#client.readResource({ uri: alias + uri });
    const contents = result.contents.map((item) => ({
      ...item,
      uri: item.uri.slice(alias.length),
    }));
    return { ...result, contents };
  }

  /**
   * Returns the catalog's prefix for a URI, or "" if none is needed. A link in a result may already
   * have it.
   */
  #aliasFor(uri: string): string {
    const prefix = this.#prefix;
    const aliases = prefix ? [`transom://${prefix}/`, `ui://transom/${prefix}/`] : [];
    return aliases.some((alias) => uri.startsWith(alias)) ? "" : (aliases[0] ?? "");
  }

  listResources(page?: { cursor?: string }): Promise<object> {
    if (this.#prefix) {
      throw new TransomError(
        METHOD_NOT_FOUND,
        "The merged catalog has no list of one server's resources. Connect to the server itself.",
      );
    }
    return this.#client.listResources(page);
  }

  /** Returns a resource's entry in `resources/list`, if it has one. */
  findResource(uri: string): Promise<object | undefined> {
    return findInPages(
      async (page) => {
        const { resources, nextCursor } = await this.#client.listResources(page);
        return [resources, nextCursor];
      },
      (item) => item.uri === uri,
    );
  }
}

/**
 * Searches a list page by page. In 2026-07-28 an empty cursor names a next page. An older server may
 * end its list with one, and then refuses it or begins again.
 */
async function findInPages<T>(
  list: (page?: { cursor: string }) => Promise<[T[], string | undefined]>,
  matches: (item: T) => boolean,
): Promise<T | undefined> {
  const seen = new Set<string>();
  let [items, cursor] = await list();
  while (!items.some(matches) && typeof cursor === "string" && !seen.has(cursor)) {
    if (seen.add(cursor).size >= MAX_PAGES) {
      break;
    }
    const next = list({ cursor });
    [items, cursor] = await (cursor ? next : next.catch((): [T[], undefined] => [[], undefined]));
  }
  return items.find(matches);
}
