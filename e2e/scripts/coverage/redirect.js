// A module hook of Node. A test that imports from src/ or dist/ gets the instrumented copy.
import { pathToFileURL } from "node:url";
import { copy, project } from "./places.js";

const [from, to] = [project, copy].map((folder) => pathToFileURL(folder).href);

export async function resolve(specifier, context, next) {
  const found = await next(specifier, context);
  const measured = ["src", "dist"].some((name) => found.url.startsWith(`${from}/${name}/`));
  return measured ? { ...found, url: to + found.url.slice(from.length) } : found;
}
