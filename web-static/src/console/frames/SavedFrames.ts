import { signal } from "@preact/signals";
import { storageName } from "../../basePath";
import { isRecord } from "../../core/isRecord";
import type { FrameOptions } from "../../index";
import { type JsonObject, asObject, asString } from "../untypedJson";
import { parseHttpUrl } from "../parts/Address";

const VERSION = 1;

export const DIALECTS = {
  mcp: "MCP over postMessage, with its setup",
  jsonrpc: "Bare JSON-RPC",
  "mcp-b": "MCP-B or WebMCP",
  parley: "Parley",
};

/** The saved settings of one frame. */
export interface FrameSettings extends Pick<FrameOptions, "tools" | "channel"> {
  name: string;
  url: string;
  dialect: keyof typeof DIALECTS;
  /** The other origins whose pages may use it once it is published. */
  origins?: string[];
  published?: boolean;
  hidden?: boolean;
}

type StoredFrames = JsonObject & { frames: unknown[] };

/**
 * Stores the frames that the user has added, in `localStorage`. Each change reads the list again
 * and edits one entry, which preserves other tabs' changes, and fields and entries that this
 * version does not know. A list that is damaged or from a newer version is never overwritten.
 */
export class SavedFrames {
  readonly storageError = signal<"damaged" | "newer" | "partly" | "unavailable">();
  readonly key: string;

  constructor(principal?: string) {
    this.key = storageName(`console:frames${principal === undefined ? "" : `:${principal}`}`);
  }

  all(): FrameSettings[] {
    const entries = this.#read()?.frames ?? [];
    const usable = entries
      .filter(isSettings)
      .filter(({ name }, index, all) => all.findIndex((other) => other.name === name) === index);
    if (usable.length < entries.length) {
      this.storageError.value = "partly";
    }
    return usable;
  }

  /** Tells whether the name is taken, also by another tab or by an entry that cannot be used. */
  has(name: string): boolean {
    return this.#read()?.frames.some((entry) => asObject(entry).name === name) ?? false;
  }

  add(settings: FrameSettings): void {
    this.#write(settings.name, (frames, index) => index < 0 && frames.push(settings));
  }

  update(name: string, changes: Partial<FrameSettings>): void {
    this.#write(name, (frames, index) => Object.assign(asObject(frames[index]), changes));
  }

  remove(name: string): void {
    this.#write(name, (frames, index) => index >= 0 && frames.splice(index, 1));
  }

  /** Moves a damaged list to a backup key, and starts a new list with these frames. */
  backUpAndReset(frames: FrameSettings[]): void {
    try {
      if (!this.#read() && this.storageError.value === "damaged") {
        const key = storageName(`console:damaged:${new Date().toISOString()}`);
        localStorage.setItem(key, localStorage.getItem(this.key) ?? "");
        localStorage.removeItem(this.key);
      }
      this.storageError.value = undefined;
      frames.forEach((settings) => this.add(settings));
    } catch {
      this.storageError.value = "unavailable";
    }
  }

  #read(): StoredFrames | undefined {
    try {
      const text = localStorage.getItem(this.key);
      const stored = text === null ? { version: VERSION, frames: [] } : asObject(JSON.parse(text));
      if (stored.version === VERSION && Array.isArray(stored.frames)) {
        return stored as StoredFrames;
      }
      this.storageError.value = Number(stored.version) > VERSION ? "newer" : "damaged";
    } catch (error) {
      this.storageError.value = error instanceof SyntaxError ? "damaged" : "unavailable";
    }
    return undefined;
  }

  #write(name: string, edit: (frames: unknown[], index: number) => unknown): void {
    const stored = this.#read();
    if (stored) {
      edit(
        stored.frames,
        stored.frames.findIndex((entry) => isSettings(entry) && entry.name === name),
      );
      try {
        localStorage.setItem(this.key, JSON.stringify(stored));
      } catch {
        this.storageError.value = "unavailable";
      }
    }
  }
}

function isSettings(entry: unknown): entry is FrameSettings {
  const { name, url, dialect, origins = [], tools = {}, channel = "" } = asObject(entry);
  return (
    asString(name) !== "" &&
    parseHttpUrl(asString(url)) !== undefined &&
    Object.hasOwn(DIALECTS, asString(dialect)) &&
    Array.isArray(origins) &&
    isRecord(tools) &&
    typeof channel === "string"
  );
}
