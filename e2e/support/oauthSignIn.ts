// Signing in to a server without a browser.
import assert from "node:assert/strict";
import { bearer } from "./issuer";

const MAX_REDIRECTS = 10;

/**
 * Does at an authorization URL what a person in a new browser would: logs in and approves. Returns
 * the URL that the browser would be sent back to, without opening it.
 */
export async function approve(authorizationUrl, account) {
  const cookies = new Map();
  let url = new URL(authorizationUrl);
  const { origin } = url;
  for (let hops = 0; url.origin === origin; hops++) {
    const isLogin = url.pathname.startsWith("/interaction/");
    const response = await fetch(url, {
      redirect: "manual",
      headers: { Cookie: [...cookies.values()].join("; ") },
      ...(isLogin && { method: "POST", body: new URLSearchParams({ account }) }),
    });
    for (const [cookie] of response.headers.getSetCookie().map((line) => line.split(";"))) {
      cookies.set(cookie.split("=")[0], cookie);
    }
    const [location, text] = [response.headers.get("Location"), await response.text()];
    assert.ok(location && hops < MAX_REDIRECTS, `${url} answered ${response.status}: ${text}`);
    url = new URL(location, url);
  }
  return url;
}

/** Calls a route under /credentials, and returns its JSON. It fails on an error. */
export async function callCredentials(gateway, method, path, { token, body } = {}) {
  const response = await fetch(`${gateway.url}/credentials${path}`, {
    method,
    headers: { "Content-Type": "application/json", ...(token && bearer(token)) },
    body: body && JSON.stringify(body),
  });
  const text = await response.text();
  assert.ok(response.ok, `${method} /credentials${path} answered ${response.status}: ${text}`);
  return text ? JSON.parse(text) : undefined;
}

/**
 * Signs the principal of `token` in to a server as `account`, and allows `origin` if there is one.
 * `finishAt` is another node, for the callback. Returns the credential's status.
 */
export async function signIn(gateway, server, account, { token, origin, finishAt = gateway } = {}) {
  const path = `/${encodeURIComponent(server)}`;
  const { url, flow } = await callCredentials(gateway, "POST", `${path}/authorize`, { token });
  const body = { flow, query: (await approve(url, account)).search.slice(1) };
  const status = await callCredentials(finishAt, "POST", `${path}/callback`, { token, body });
  return origin
    ? callCredentials(finishAt, "PUT", `${path}/origins/${encodeURIComponent(origin)}`, { token })
    : status;
}
