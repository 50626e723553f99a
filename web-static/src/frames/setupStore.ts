import { isRecord } from "../core/isRecord";
import { randomId } from "../core/rpc";
import type { Setup } from "./setupFrame";

/** What this page knows of a frame: its session id, and the rest once a setup has succeeded. */
export type Remembered = Pick<Setup, "sessionId"> & Partial<Setup>;

/** For a browser that lets the page store nothing. */
const unsaved = new Map<string, Remembered>();

/** The key's "v1" is the version of this format. */
const keyOf = ({ origin, pathname, search }: URL) =>
  `transom:v1:frame:${origin}${pathname}${search}`;

/** Returns what is known for the URL. A session id that is given replaces the one that was kept. */
export function recall(url: URL, sessionId?: string): Remembered {
  let stored: unknown = unsaved.get(keyOf(url));
  try {
    stored ??= JSON.parse(localStorage.getItem(keyOf(url)) ?? "null");
  } catch {
    // It is made anew below.
  }
  if (
    isRecord(stored) &&
    typeof stored.sessionId === "string" &&
    stored.sessionId === (sessionId ?? stored.sessionId)
  ) {
    return stored as Remembered;
  }
  return sessionId === undefined ? remember(url, { sessionId: randomId() }) : { sessionId };
}

export function remember<T extends Remembered>(url: URL, known: T): T {
  try {
    localStorage.setItem(keyOf(url), JSON.stringify({ ...known, ephemeralMessage: undefined }));
  } catch {
    unsaved.set(keyOf(url), known);
  }
  return known;
}
