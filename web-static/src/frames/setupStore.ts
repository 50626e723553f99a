import { isRecord } from "../core/isRecord";
import { randomId } from "../core/rpc";
import type { Setup } from "./setupFrame";

/** What is stored for a frame: its session id, and the other fields once a setup has succeeded. */
export type StoredSetup = Pick<Setup, "sessionId"> & Partial<Setup>;

/** Holds the setups if the browser blocks `localStorage`. */
const memoryFallback = new Map<string, StoredSetup>();

/** Returns the `localStorage` key for a frame. Its "v1" is the version of the stored format. */
const storageKey = ({ origin, pathname, search }: URL) =>
  `transom:v1:frame:${origin}${pathname}${search}`;

/**
 * Returns the stored setup for a URL, or a new session id. A given session id overrides the stored
 * one.
 */
export function loadSetup(url: URL, sessionId?: string): StoredSetup {
  let stored: unknown = memoryFallback.get(storageKey(url));
  try {
    stored ??= JSON.parse(localStorage.getItem(storageKey(url)) ?? "null");
  } catch {
    // The entry is unreadable or storage is blocked, so a new one is created below.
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

/** Stores a setup for a URL. Its `ephemeralMessage` is not written to `localStorage`. */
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
