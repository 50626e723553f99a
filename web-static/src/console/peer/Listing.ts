import { signal } from "@preact/signals";
import { isRecord } from "../../core/isRecord";
import { messageOf } from "../../core/TransomError";
import { listOf, type JsonObject, objectOf } from "../untypedJson";

const MOST_PAGES = 1000;
const METHOD_NOT_FOUND = -32601;

/** One of a server's lists, with all its pages. */
export class Listing {
  /** Undefined until it has been read. */
  readonly items = signal<JsonObject[]>();
  readonly problem = signal("");

  readonly #key: string;
  readonly #page: (params: JsonObject) => Promise<JsonObject>;
  #reading = false;
  #stale = false;

  /** @param key The member of a page that has the items. */
  constructor(key: string, page: (params: JsonObject) => Promise<JsonObject>) {
    this.#key = key;
    this.#page = page;
  }

  /** However many changes are announced during a reading, one more follows it. */
  async refresh(): Promise<void> {
    this.#stale = true;
    while (this.#stale && !this.#reading) {
      this.#stale = false;
      this.#reading = true;
      await this.#read();
      this.#reading = false;
    }
  }

  async #read(): Promise<void> {
    const pages: JsonObject[][] = [];
    const cursors = new Set<string>();
    try {
      for (let params = {}; ;) {
        const { [this.#key]: items, nextCursor: cursor } = await this.#page(params);
        pages.push(listOf(items).filter(isRecord));
        if (typeof cursor !== "string") {
          break;
        } else if (cursors.has(cursor) || cursors.add(cursor).size >= MOST_PAGES) {
          throw new Error("The server's pages do not end.");
        }
        params = { cursor };
      }
      this.problem.value = "";
    } catch (error) {
      this.problem.value = objectOf(error).code === METHOD_NOT_FOUND ? "" : messageOf(error);
    }
    this.items.value = pages.length > 0 ? pages.flat() : (this.items.value ?? []);
  }
}
