import { signal } from "@preact/signals";

/** A place in the console. It is the fragment of the URL, so links, reloads and Back all work. */
export interface Route {
  view?: string;
  name?: string;
  tab?: string;
  item?: string;
  /** With `name` and `dialect`, it fills in the form that adds a frame. */
  url?: string;
  dialect?: string;
}

const current = (): Route => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

export const route = signal(current());

addEventListener("hashchange", () => (route.value = current()));

export function href(to: Route): string {
  const given = Object.entries(to).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(given).toString()}`;
}

export function go(to: Route): void {
  location.hash = href(to);
  route.value = current();
}
