import { randomId } from "../core/rpc";

const MAX_TITLE_LENGTH = 256;
const MAX_URL_LENGTH = 2048;
const POLL_INTERVAL_MS = 1000;
/** Follows a stored id while a document uses it. */
const IN_USE = " in use";

/** What an assistant is told of a tab. */
export interface TabDetails {
  title: string;
  url: string;
  focused: boolean;
}

/**
 * The identity of this tab, or of this frame of it, for one published name.
 *
 * The id is kept in `sessionStorage`, so it outlives a reload or a navigation. But a browser copies
 * that storage into a duplicate of the tab. So a document marks the id while it uses it, and one
 * that finds the mark takes a new id. Frames share the storage, and each has a key of its own.
 */
export class Tab {
  id: string;

  readonly #key: string;

  /** @param id The id of an earlier publication of this document, if there was one. */
  constructor(name: string, signal: AbortSignal, id?: string) {
    this.id = id ?? randomId();
    this.#key = `transom:tab:v1:${"document" in globalThis ? framePath(window) : ""}:${name}`;
    if ("document" in globalThis) {
      const release = () => this.#store("");
      // A browser discards a background tab without a `pagehide`.
      this.#claim((document as { wasDiscarded?: boolean }).wasDiscarded);
      addEventListener("pageshow", ({ persisted }) => persisted && this.#claim(), { signal });
      addEventListener("pagehide", release, { signal });
      signal.addEventListener("abort", release);
    }
  }

  /** Takes a new id, because another tab has this one. */
  renew(): void {
    this.id = randomId();
    this.#store(IN_USE);
  }

  #claim(ignoreMark = false): void {
    try {
      const [, id, mark] =
        /^(\w{32})( in use)?$/.exec(sessionStorage.getItem(this.#key) ?? "") ?? [];
      if (id && (!mark || ignoreMark)) {
        this.id = id;
      }
    } catch {
      // With no storage, each document is a new tab.
    }
    this.#store(IN_USE);
  }

  #store(mark: string): void {
    try {
      if ("document" in globalThis) {
        sessionStorage.setItem(this.#key, this.id + mark);
      }
    } catch {
      // As above.
    }
  }
}

/** Returns this frame's index among its parent's frames, and that of each of its ancestors. */
function framePath(frame: Window): string {
  const { parent } = frame;
  if (parent === frame) {
    return "";
  }
  let index = parent.length - 1;
  while (index >= 0 && parent[index] !== frame) {
    index--;
  }
  return `${framePath(parent)}/${index}`;
}

export function tabDetails(): TabDetails {
  // A cut may leave half of a surrogate pair.
  const cut = (text: string, length: number) =>
    text.slice(0, length).replace(/[\ud800-\udbff]$/, "");
  return "document" in globalThis
    ? {
        title: cut(document.title, MAX_TITLE_LENGTH),
        url: cut(location.href, MAX_URL_LENGTH),
        focused: document.hasFocus(),
      }
    : { title: "", url: "", focused: false };
}

/** Calls `check` whenever the tab's details may have changed, until `signal` aborts. */
export function watchTab(signal: AbortSignal, check: () => void): void {
  if ("document" in globalThis) {
    const observer = new MutationObserver(check);
    // No event says that the focus has left a child frame, nor in older browsers that the URL is new.
    const timer = setInterval(check, POLL_INTERVAL_MS);
    observer.observe(document.head, { childList: true, characterData: true, subtree: true });
    for (const type of ["focus", "blur", "visibilitychange"]) {
      addEventListener(type, check, { signal });
    }
    (globalThis as { navigation?: EventTarget }).navigation?.addEventListener(
      "currententrychange",
      check,
      { signal },
    );
    signal.addEventListener("abort", () => {
      observer.disconnect();
      clearInterval(timer);
    });
  }
}
