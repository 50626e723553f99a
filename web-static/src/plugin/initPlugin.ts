import { HANDSHAKE_TIMEOUT_MS } from "../core/PeerLifecycle";
import { RpcChannel, type Limits } from "../core/RpcChannel";
import { EXPOSED, type Publishable } from "../core/Publishable";
import { checkContainer, frameUrl, frameMessenger, DEFAULT_SANDBOX } from "../core/frameMessenger";
import { originAllowlist } from "../core/origins";
import { checkTarget, originOf, type Target } from "../core/Target";
import { TransomError } from "../core/TransomError";
import { windowMessenger } from "../core/windowMessenger";
import type { MessengerFactory } from "../core/Messenger";
import { pluginDialect, INIT, isPluginHandshake } from "./pluginDialect";
import { invoke, type Methods, type RemoteMethod, remoteMethods } from "./methods";

/** What a host passes to its plugin. */
export interface PluginConfig {
  data?: unknown;
  settings?: unknown;
  /**
   * The functions that the plugin may call. With none named `error`, its errors go to the console.
   */
  hooks?: Methods;
}

export interface FrameOptions extends Limits {
  /** The plugin's URL. Only messages from its origin are accepted. */
  src: string | URL;
  /** May change the iframe, such as its `sandbox`, before it loads. */
  beforeInit?: (context: { container: HTMLElement; iframe: HTMLIFrameElement }) => void;
}

/** A running plugin, as its host sees it. */
export interface InitializedPlugin extends Publishable {
  /** The plugin's methods. After a reload of the plugin, this has those of the new document. */
  methods: Record<string, RemoteMethod>;
  terminate: () => void;
}

/** Starts a plugin in an existing window or iframe, such as one from `transom-web/testing`. */
export async function initPlugin(
  config: PluginConfig,
  options: Limits & { targetWindow: Target; origins?: string[] },
): Promise<InitializedPlugin> {
  const { targetWindow: target } = options;
  checkTarget(target);
  const frameOrigin = originOf(target);
  const allowsOrigin = originAllowlist(
    options.origins ?? (frameOrigin === undefined ? undefined : [frameOrigin]),
  );
  return hostPlugin(
    windowMessenger({ target, allowsOrigin, isHandshake: isPluginHandshake("host") }),
    config,
    options,
  );
}

/**
 * Creates an iframe and starts the plugin in it. The iframe is removed when the host terminates the
 * plugin, or if the plugin fails to start.
 */
export async function openPlugin(
  config: PluginConfig,
  container: HTMLElement,
  options: FrameOptions,
): Promise<InitializedPlugin & { iframe: HTMLIFrameElement }> {
  checkContainer(container);
  const url = frameUrl(options.src);
  const iframe = Object.assign(document.createElement("iframe"), {
    src: url.href,
    title: url.host + url.pathname,
    allow: "fullscreen",
  });
  iframe.sandbox.value = DEFAULT_SANDBOX;
  iframe.style.cssText = "display:block;width:100%;height:100%;border:0";
  options.beforeInit?.({ container, iframe });
  container.append(iframe);
  try {
    const plugin = await hostPlugin(
      frameMessenger(iframe, { isHandshake: isPluginHandshake("host") }),
      config,
      options,
    );
    const terminate = () => {
      plugin.terminate();
      iframe.remove();
    };
    return { ...plugin, iframe, terminate };
  } catch (error) {
    iframe.remove();
    throw error;
  }
}

/** Connects to a plugin, and sends it `init` after each handshake. */
function hostPlugin(
  createMessenger: MessengerFactory,
  config: PluginConfig,
  limits: Limits,
): Promise<InitializedPlugin> {
  const { data, settings } = config;
  const hooks: Methods = {
    error: (error: unknown) => console.error("A plugin reports:", error),
    ...config.hooks,
  };
  const methods: Record<string, RemoteMethod> = {};
  // As in the original, a timeout of 0 means no timeout.
  const timeout = limits.timeout === 0 ? Infinity : (limits.timeout ?? HANDSHAKE_TIMEOUT_MS);

  return new Promise((resolve, reject) => {
    async function start(): Promise<void> {
      const names = await channel.call(
        INIT,
        { data, settings, hooks: Object.keys(hooks) },
        { timeout },
      );
      if (!Array.isArray(names)) {
        throw new TransomError(502, "The plugin did not answer with the names of its methods.");
      }
      Object.keys(methods).forEach((name) => Reflect.deleteProperty(methods, name));
      Object.assign(methods, remoteMethods(channel, names));
      channel.dispatchEvent(new Event("change"));
      resolve({
        methods,
        terminate: () => channel.close(),
        [EXPOSED]: () => ({
          channel,
          list: () => Promise.resolve(Object.keys(methods).map((name) => ({ name }))),
          call: (name, [payload], signal) => channel.call(name, payload, { signal }),
        }),
      });
    }

    let startCount = 0;
    const channel: RpcChannel = new RpcChannel(
      createMessenger,
      pluginDialect("host"),
      { ...limits, timeout },
      {
        onCall: (name, payload) => invoke(hooks, name, payload),
        onReady() {
          const startNumber = ++startCount;
          // Ignore the error if the document was replaced meanwhile, because the next one is
          // started too.
          start().catch(
            (error: unknown) =>
              startNumber === startCount && channel.isReady && channel.close(error as TransomError),
          );
        },
        onError: (error) => console.error(error),
        onClose: reject,
      },
    );
  });
}
