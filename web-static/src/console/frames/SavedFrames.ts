import { signal } from "@preact/signals";
import { isRecord } from "../../core/isRecord";
import type { FrameOptions } from "../../index";
import { type JsonObject, objectOf, textOf } from "../untypedJson";
import { webUrl } from "../parts/Address";

const VERSION = 1;

export const DIALECTS = {
  mcp: "MCP over postMessage, with its setup",
  jsonrpc: "Bare JSON-RPC",
  "mcp-b": "MCP-B or WebMCP",
  parley: "Parley",
};

export interface FrameSettings extends Pick<FrameOptions, "tools" | "channel"> {
  name: string;
  url: string;
  dialect: keyof typeof DIALECTS;
  /** The other origins whose pages may use it once it is published. */
  origins?: string[];
  published?: boolean;
  hidden?: boolean;
}

type Stored = JsonObject & { frames: unknown[] };

/**
 * The frames that a person has added, in `localStorage`. Each change reads the list anew and touches
 * one entry, so other tabs' changes stay, as do members and entries that this version does not know.
 * A list that is damaged or newer is never written.
 */
export class SavedFrames {
  readonly trouble = signal<"damaged" | "newer" | "partly" | "unavailable">();
  readonly key: string;

  constructor(principal?: string) {
    this.key = `transom:console:frames${principal === undefined ? "" : `:${principal}`}`;
  }

  all(): FrameSettings[] {
    const entries = this.#read()?.frames ?? [];
    const usable = entries
      .filter(isSettings)
      .filter(({ name }, at, all) => all.findIndex((one) => one.name === name) === at);
    if (usable.length < entries.length) {
      this.trouble.value = "partly";
    }
    return usable;
  }

  /** Tells whether the name is taken, also by another tab or by an entry that cannot be used. */
  has(name: string): boolean {
    return this.#read()?.frames.some((entry) => objectOf(entry).name === name) ?? false;
  }

  add(settings: FrameSettings): void {
    this.#write(settings.name, (frames, at) => at < 0 && frames.push(settings));
  }

  change(name: string, changes: Partial<FrameSettings>): void {
    this.#write(name, (frames, at) => Object.assign(objectOf(frames[at]), changes));
  }

  remove(name: string): void {
    this.#write(name, (frames, at) => at >= 0 && frames.splice(at, 1));
  }

  /** Moves a damaged list to a key of its own, and begins a new one with these frames. */
  setAside(frames: FrameSettings[]): void {
    try {
      if (!this.#read() && this.trouble.value === "damaged") {
        const key = `transom:console:damaged:${new Date().toISOString()}`;
        localStorage.setItem(key, localStorage.getItem(this.key) ?? "");
        localStorage.removeItem(this.key);
      }
      this.trouble.value = undefined;
      frames.forEach((settings) => this.add(settings));
    } catch {
      this.trouble.value = "unavailable";
    }
  }

  #read(): Stored | undefined {
    try {
      const text = localStorage.getItem(this.key);
      const stored = text === null ? { version: VERSION, frames: [] } : objectOf(JSON.parse(text));
      if (stored.version === VERSION && Array.isArray(stored.frames)) {
        return stored as Stored;
      }
      this.trouble.value = Number(stored.version) > VERSION ? "newer" : "damaged";
    } catch (error) {
      this.trouble.value = error instanceof SyntaxError ? "damaged" : "unavailable";
    }
    return undefined;
  }

  #write(name: string, edit: (frames: unknown[], at: number) => unknown): void {
    const stored = this.#read();
    if (stored) {
      edit(
        stored.frames,
        stored.frames.findIndex((entry) => isSettings(entry) && entry.name === name),
      );
      try {
        localStorage.setItem(this.key, JSON.stringify(stored));
      } catch {
        this.trouble.value = "unavailable";
      }
    }
  }
}

function isSettings(entry: unknown): entry is FrameSettings {
  const { name, url, dialect, origins = [], tools = {}, channel = "" } = objectOf(entry);
  return (
    textOf(name) !== "" &&
    webUrl(textOf(url)) !== undefined &&
    Object.hasOwn(DIALECTS, textOf(dialect)) &&
    Array.isArray(origins) &&
    isRecord(tools) &&
    typeof channel === "string"
  );
}
