import { isRecord } from "../core/isRecord";
import type { AppTool } from "./types";

export const MIME_TYPE = "text/html;profile=mcp-app";

/**
 * The value for a client's `capabilities.extensions`. A server may offer views only to clients that
 * declare it.
 */
export const APP_EXTENSIONS = { "io.modelcontextprotocol/ui": { mimeTypes: [MIME_TYPE] } };

/** Returns the `_meta.ui` of a tool or a resource. */
export function uiMetaOf(item: object | undefined): Record<string, unknown> | undefined {
  const { _meta: meta } = Object(item) as { _meta?: unknown };
  return isRecord(meta) && isRecord(meta.ui) ? meta.ui : undefined;
}

/** Returns the `ui://` URI of a tool's view, if it has one. */
export function viewUriOf(tool: AppTool): string | undefined {
  const uri = uiMetaOf(tool)?.resourceUri ?? tool._meta?.["ui/resourceUri"];
  return typeof uri === "string" && uri.startsWith("ui://") ? uri : undefined;
}

/** Tells whether a tool has a view. */
export const hasApp = (tool: AppTool): boolean => viewUriOf(tool) !== undefined;

/** Tells whether a tool is meant for a model, or for its server's views. Most are for both. */
export function isVisibleTo(tool: AppTool, caller: "model" | "app"): boolean {
  const visibility = uiMetaOf(tool)?.visibility ?? [caller];
  return Array.isArray(visibility) && visibility.includes(caller);
}
