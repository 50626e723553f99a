// A listed route is a request, such as `GET /frame/{server}`, and not the pattern that serves it.
// So the gateway may declare its routes in any way that answers the same requests.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { programCommand } from "../support/gateway";

/** The console's own files, and what only it and the commands ask. They are no API. */
const INTERNAL = ["/console/*", "/credentials/*", "/credentials/"];

/** Fills a listed path with the name of a server that the test's gateway has, and so on. */
const examplePath = (path) => path.replace("{entry}", "parley").replace(/\{\w+\}/g, "raw");

/** Translates a path of Vert.x Web, in which a trailing slash is optional. */
const regexOf = (path) =>
  path.replaceAll(".", "\\.").replace(/:\w+/g, "[^/]+").replace(/\/$/, "/?").replace(/\*$/, ".*");

/** Returns the routes that the jar declares and that match none of the listed requests. */
export function unlistedRoutes(listed) {
  const { command, args } = programCommand(join(import.meta.dirname, "ListRoutes.java"));
  const output = execFileSync(command, args, { encoding: "utf8", timeout: 120_000 });
  const declared = [...output.matchAll(/^(\S+) (path|regex) (.+)$/gm)];
  if (declared.length === 0) {
    throw new Error("ListRoutes.java found no router in the gateway.");
  }
  const requests = listed.map((route) => route.split(" "));
  const isListed = ([, method, kind, pattern]) => {
    const regex = new RegExp(`^(?:${kind === "regex" ? pattern : regexOf(pattern)})$`);
    return requests.some(
      ([listedMethod, path]) =>
        ["ANY", listedMethod].includes(method) && regex.test(examplePath(path)),
    );
  };
  return declared
    .filter((route) => !isListed(route) && !INTERNAL.includes(route[3]))
    .map(([, method, , pattern]) => `${method} ${pattern.replace(/:(\w+)/g, "{$1}")}`);
}

/** Whether a handler takes the request. It may refuse it, as the request has no session or body. */
export async function isRouted(gateway, route) {
  const [method, path] = route.split(" ");
  const response = await fetch(gateway.url + examplePath(path), { method });
  if (response.status !== 404) {
    await response.body?.cancel();
    return response.status !== 405;
  }
  const unknown = await fetch(`${gateway.url}/no-such-route`, { method });
  return (await response.text()) !== (await unknown.text());
}
