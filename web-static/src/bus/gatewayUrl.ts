import { TransomError } from "../core/TransomError";

/** Returns a gateway's URL with a trailing slash, so that its routes can be resolved against it. */
export function gatewayUrl(url: string | URL): URL {
  const base = new URL(url, "location" in globalThis ? location.href : undefined);
  if (!/^https?:$/.test(base.protocol)) {
    throw new TransomError(400, `Give the gateway's http or https URL, and not ${String(url)}.`);
  }
  return new URL(base.origin + base.pathname.replace(/\/*$/, "/"));
}
