import { storageName } from "../basePath";

const PREFIX = storageName("v1:console:");

/**
 * The console's entries in `sessionStorage`, which survives a reload but not the closing of the
 * tab. A browser that blocks it throws, and then nothing is stored.
 */
export const tabStorage = {
  get(name: string): string | undefined {
    try {
      return sessionStorage.getItem(PREFIX + name) ?? undefined;
    } catch {
      return undefined;
    }
  },

  /** Returns an entry that `set` was given as JSON. */
  getJson(name: string): unknown {
    try {
      return JSON.parse(this.get(name) ?? "");
    } catch {
      return undefined;
    }
  },

  /** Stores a text, or removes the entry. Returns false if the browser blocks that. */
  set(name: string, text: string | undefined, tab: Window = window): boolean {
    try {
      if (text === undefined) {
        tab.sessionStorage.removeItem(PREFIX + name);
      } else {
        tab.sessionStorage.setItem(PREFIX + name, text);
      }
      return true;
    } catch {
      return false;
    }
  },
};
