import { RpcChannel, type Limits, Refusal } from "../core/RpcChannel";
import { Emitter } from "../core/Emitter";
import type { ToolDescription } from "../core/Publishable";
import { originAllowlist } from "../core/origins";
import { notAllowed, parentMessenger } from "../core/parentMessenger";
import { singleProvider } from "../core/singleProvider";
import { DESCRIBE, opens, toolkitDialect } from "../dialects/toolkitDialect";
import { CALL, EVENT, STYLE } from "./names";

/** The host, as a module sees it. */
export interface ModuleHost {
  emit(event: string, payload?: unknown): void;
  /** Returns what removes the handler. */
  on(event: string, handler: (payload: never) => unknown): () => void;
  destroy(): void;
}

export interface ProvideModuleOptions extends Limits {
  /** The hosts that may use it: origins, `https://*.example.com` patterns or `"*"`. */
  origins: string[];
  /** The default is the parent. */
  targetWindow?: Window;
}

type Method = ((...args: unknown[]) => unknown) & ToolDescription;

const provideAlone = /* @__PURE__ */ singleProvider<ModuleHost>((host) => ({
  ...host,
  destroy: () => undefined,
}));

/**
 * Offers an object's functions to the page that has opened this one with `url`. Resolves when that
 * is there. A later call replaces an earlier.
 */
export async function provideModule(
  exports: object,
  options: ProvideModuleOptions,
): Promise<ModuleHost> {
  const allows = originAllowlist((options as Partial<ProvideModuleOptions> | undefined)?.origins);
  return provideAlone(options.targetWindow ?? window, (id) => {
    const { host, channel } = serve(() => exports, allows, { ...options, id });
    return { channel, provided: channel.ready.then(() => host) };
  });
}

/** @param onOther Takes the host's requests that are no call and no event. */
export function serve(
  exports: () => object,
  allows: (origin: string) => boolean,
  options: Omit<ProvideModuleOptions, "origins"> & { id?: string },
  onOther?: (payload: unknown) => unknown,
): { host: ModuleHost; channel: RpcChannel } {
  const events = new Emitter<[never]>();
  const methods = () =>
    Object.entries(exports()).filter(
      (entry): entry is [string, Method] => typeof entry[1] === "function",
    );

  function onCall(name: string, payload: unknown): unknown {
    if (name === DESCRIBE) {
      return methods().map(([key, method]) => describe(key, method));
    } else if (name.startsWith(EVENT)) {
      events.emit(name.slice(EVENT.length), payload as never);
      return undefined;
    } else if (onOther && !name.startsWith(CALL)) {
      return onOther(payload);
    }
    const [, method] = methods().find(([key]) => CALL + key === name) ?? [];
    if (!method) {
      throw new Refusal(404, `The module has no method "${name.slice(CALL.length)}".`);
    }
    return method.apply(exports(), Array.isArray(payload) ? payload : []);
  }

  const onRefused = (origin: string) => !channel.isReady && channel.close(notAllowed(origin));
  const channel: RpcChannel = new RpcChannel(
    parentMessenger({ allows, opens: opens(STYLE), onRefused }, options.targetWindow),
    toolkitDialect(STYLE, true, options.id),
    options,
    {
      onCall,
      onError: (error) => console.error(error),
      onClose: () => events.clear(),
    },
  );
  const host: ModuleHost = {
    emit: (event, payload) => channel.notify(EVENT + event, payload),
    on: (event, handler) => events.on(event, handler),
    destroy: () => channel.close(),
  };
  return { host, channel };
}

/** A function says what it is in properties of its own. Its parameters' names are lost when it is minified. */
function describe(
  name: string,
  { description, inputSchema, parameters, length }: Method,
): ToolDescription & { name: string } {
  const numbered =
    length > 1 && !inputSchema ? Array.from({ length }, (_, i) => `arg${i + 1}`) : undefined;
  return { name, description, inputSchema, parameters: parameters ?? numbered };
}
