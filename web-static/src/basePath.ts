// Where the gateway is that has served this page: the console, the sign-in page or the frame page.

/** The path under which the gateway's routes are. It is empty, or has no slash at its end. */
export const BASE_PATH = document.documentElement.dataset.basePath ?? "";

/** The gateway's URL, with no slash at its end. */
export const BASE_URL = location.origin + BASE_PATH;

/**
 * Returns the gateway's route for a URL's path. A page that was opened past the proxy, at the
 * gateway's own port, has no base path in its URL.
 */
export const routeOf = (pathname: string): string =>
  `${pathname}/`.startsWith(`${BASE_PATH}/`) ? pathname.slice(BASE_PATH.length) : pathname;

/**
 * Returns the name of a stored entry, a database or a channel. Gateways under different paths of one
 * origin share its storage, so the name has the path.
 */
export const storageName = (name: string): string => `transom${BASE_PATH}:${name}`;
