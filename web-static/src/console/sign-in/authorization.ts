// The way to an authorization server and back. What the callback needs is kept in the tab, so only
// that tab can finish a sign-in.
import type { Secrets } from "../account/issuerClient";
import { tabStorage } from "../tabStorage";

export const CALLBACK_PATH = "/oauth/callback";

const ENTRY = "authorization";
const POPUP_ENTRY = "popup";

/** A sign-in that has begun: to the gateway, or to one of its servers. */
export type Authorization = {
  state: string;
  /** The page on which the person goes on afterwards. */
  returnTo: string;
} & (
  | ({ kind: "gateway" } & Secrets)
  | { kind: "server"; flow: string }
  /** The callback has come. */
  | { kind: "used" }
);

/**
 * Sends the person to an authorization server. With `inPopup` this page keeps running, unless the
 * browser blocks the popup. `prepare` may return nothing, to stay.
 */
export async function authorize(
  prepare: () => Promise<{ url: URL; authorization: Authorization } | undefined>,
  inPopup: boolean,
): Promise<void> {
  // Opened before anything is awaited, as a browser allows it only right after a click.
  const popup = inPopup ? open("", "_blank", "popup,width=520,height=720") : null;
  const tab = popup ?? window;
  try {
    const request = await prepare();
    if (!request || tab.closed) {
      popup?.close();
      return;
    } else if (!tabStorage.set(ENTRY, JSON.stringify(request.authorization), tab)) {
      throw new Error("The browser lets this page store nothing. Allow site data for it.");
    } else if (popup) {
      markAsPopup(popup);
    }
    // The authorization server's pages must not be able to navigate the window that opened this.
    tab.opener = null;
    tab.location.assign(request.url);
  } catch (error) {
    popup?.close();
    throw error;
  }
}

/** Returns the sign-in that this tab has begun last, and marks it as used if `state` is its own. */
export function takeAuthorization(state: string | null): Authorization | undefined {
  const found = tabStorage.getJson(ENTRY) as Authorization | undefined;
  if (found?.state === state) {
    tabStorage.set(ENTRY, JSON.stringify({ kind: "used", state, returnTo: found.returnTo }));
  }
  return found;
}

/** Notes that a page of the gateway has opened a window for one sign-in. */
export const markAsPopup = (tab: Window): boolean => tabStorage.set(POPUP_ENTRY, "true", tab);

export const isPopup = (): boolean => tabStorage.get(POPUP_ENTRY) !== undefined;

/** The address of this page, without its origin. */
export const here = (): string => location.pathname + location.search + location.hash;
