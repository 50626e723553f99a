import type { Publishable } from "../core/Publishable";
import { type FrameOptions, openPlugin, type PluginConfig } from "./initPlugin";
import type { RemoteMethod } from "./methods";

export interface InlinePluginOptions extends FrameOptions {
  container: HTMLElement;
}

/** A running plugin inside an element of the page. */
export interface InlinePlugin extends Publishable {
  readonly container: HTMLElement;
  readonly iframe: HTMLIFrameElement;
  readonly methods: Record<string, RemoteMethod>;
  /** Removes the iframe, and rejects the open calls. The container stays. */
  destroy: () => void;
}

/** Opens a plugin in an element of the page, and resolves when it has accepted its data. */
export async function initInlinePlugin(
  config: PluginConfig,
  options: InlinePluginOptions,
): Promise<InlinePlugin> {
  const { container } = options;
  const { terminate, ...plugin } = await openPlugin(config, container, options);
  return { ...plugin, container, destroy: terminate };
}
