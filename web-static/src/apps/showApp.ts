import { messageOf, TransomError } from "../core/TransomError";
import { readView } from "./readView";
import { Sandbox, sandboxUrl } from "./Sandbox";
import { viewUriOf } from "./tools";
import type { App, AppOptions } from "./types";
import { ViewServer } from "./ViewServer";

/** Shows a tool's view at the end of `container`, for one call. Resolves once it is in its sandbox. */
export async function showApp(container: Element, options: AppOptions): Promise<App> {
  const { client, tool } = options;
  // Handle the result immediately, because the call may fail while the view loads.
  const outcome = Promise.resolve(options.result).then(
    (result) => ({ result }),
    (error: unknown) => ({ reason: messageOf(error) }),
  );
  const uri = viewUriOf(tool);
  if (!uri) {
    throw new TransomError(400, `The tool "${tool.name}" has no view. Ask hasApp(tool) first.`);
  }
  const server = new ViewServer(client, tool);
  // Load the official bridge lazily, because it is four times the size of the whole library.
  const [view, { hostView }] = await Promise.all([readView(server, uri), import("./host")]);
  const url = await sandboxUrl(options.gateway, view);
  const sandbox = new Sandbox(container, url, view, tool.title ?? tool.name);
  return hostView({ sandbox, server, view, outcome }, options);
}
