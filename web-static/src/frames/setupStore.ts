import { isRecord } from "../core/isRecord";
import { randomId } from "../core/rpc";
import type { Setup } from "./setupFrame";

/** What this page knows of a frame: its session id, and the rest once a setup has succeeded. */
export type StoredSetup = Pick<Setup, "sessionId"> & Partial<Setup>;

/** For a browser that lets the page store nothing. */
const memoryFallback = new Map<string, StoredSetup>();

/** The key's "v1" is the version of this format. */
const storageKey = ({ origin, pathname, search }: URL) =>
  `transom:v1:frame:${origin}${pathname}${search}`;

/** Returns what is known for the URL. A session id that is given replaces the one that was kept. */
export function loadSetup(url: URL, sessionId?: string): StoredSetup {
  let stored: unknown = memoryFallback.get(storageKey(url));
  try {
    stored ??= JSON.parse(localStorage.getItem(storageKey(url)) ?? "null");
  } catch {
    // It is made anew below.
  }
  if (
    isRecord(stored) &&
    typeof stored.sessionId === "string" &&
    stored.sessionId === (sessionId ?? stored.sessionId)
  ) {
    return stored as StoredSetup;
  }
  return sessionId === undefined ? saveSetup(url, { sessionId: randomId() }) : { sessionId };
}

export function saveSetup<T extends StoredSetup>(url: URL, setup: T): T {
  try {
    localStorage.setItem(
      storageKey(url),
      JSON.stringify({ ...setup, ephemeralMessage: undefined }),
    );
  } catch {
    memoryFallback.set(storageKey(url), setup);
  }
  return setup;
}
