import { RpcChannel, type Limits } from "../core/RpcChannel";
import { Emitter } from "../core/Emitter";
import { EXPOSED, type Listed, type Publishable, readList } from "../core/Publishable";
import { checkContainer, frameUrl, frameMessenger, SANDBOX } from "../core/frameMessenger";
import { LONGEST_MS } from "../core/time";
import { TransomError } from "../core/TransomError";
import { DESCRIBE, opens, toolkitDialect } from "../dialects/toolkitDialect";
import { CALL, EVENT, LOAD, STYLE } from "./names";
import { sandboxPage } from "./sandboxPage";
import type { DesignerInstance, DesignerOptions, NoMore } from "./types";

const READY_MS = 10_000;
const MOST_EARLY = 1000;

/** A method of such a name is reached only by `call`. `then` would make the instance a promise. */
const RESERVED = ["init", "call", "on", "emit", "destroy", "iframe", "then", "toJSON"];

/** Opens a page or an ES module in an iframe, and resolves when its methods can be called. */
export async function openModule<Methods = NoMore, Events = NoMore>(
  options: DesignerOptions,
): Promise<DesignerInstance<Methods, Events>> {
  const { container, timeout = READY_MS, url, moduleUrl } = options;
  const iframe = makeFrame(options);
  const events = new Emitter<[unknown]>();
  /** The events from before the caller could listen. */
  let early: [string, unknown][] | undefined = [];
  let losses = 0;

  container.append(iframe);
  const channel = new RpcChannel(
    frameMessenger(iframe, { opens: opens(STYLE), watch: true }),
    toolkitDialect(STYLE, false),
    { ...options, timeout } satisfies Limits,
    {
      onCall(name, payload) {
        const event: [string, unknown] = [name.slice(EVENT.length), payload];
        if (!early) {
          events.emit(...event);
        } else if (early.length < MOST_EARLY) {
          early.push(event);
        }
      },
      onLost: () => losses++,
      onError: (error) => console.error(error),
      onClose() {
        events.clear();
        clearTimeout(clock);
        iframe.remove();
        URL.revokeObjectURL(iframe.src);
      },
    },
  );
  const late = `The module at ${String(url ?? moduleUrl)} was not ready within ${timeout} ms. Check its URL${url ? ", and the origins that it allows" : ", and that this page's Content-Security-Policy allows blob: frames and lets it run"}.`;
  let clock = setTimeout(
    () => channel.close(new TransomError("TIMEOUT", late)),
    Math.min(timeout, LONGEST_MS) - 1,
  );

  const list = async () => readList(await channel.call(DESCRIBE, undefined));
  // The page may start anew before it has answered. The clock ends this.
  const firstList = (): Promise<Listed[]> => {
    const asked = losses;
    return list().catch((error: unknown) =>
      losses > asked && !channel.isClosed ? firstList() : Promise.reject(error as Error),
    );
  };
  const call = (name: string, ...args: unknown[]) => channel.call(CALL + name, args);
  let names: string[];
  try {
    if (moduleUrl) {
      await channel.call(LOAD, undefined).catch((error: unknown) => {
        throw error instanceof TransomError && error.code === 500
          ? new TransomError(
              502,
              `The module could not be loaded. It has no origin, so its server must send Access-Control-Allow-Origin: *. ${error.message}`,
            )
          : error;
      });
    }
    names = (await firstList()).map(({ name }) => name);
  } catch (error) {
    channel.close();
    throw error;
  }
  clearTimeout(clock);
  clock = setTimeout(() => {
    const held = early ?? [];
    early = undefined;
    held.forEach((event) => events.emit(...event));
  });

  const direct = names.filter((name) => !RESERVED.includes(name) && !(name in Object.prototype));
  const instance: Publishable & Record<string, unknown> = {
    ...Object.fromEntries(
      direct.map((name) => [name, (...args: unknown[]) => call(name, ...args)]),
    ),
    iframe,
    call,
    init: (payload: unknown) => call("init", payload),
    on: (event: string, handler: (payload: unknown) => unknown) => events.on(event, handler),
    emit: (event: string, payload: unknown) => channel.notify(EVENT + event, payload),
    destroy: () => channel.close(),
    [EXPOSED]: () => ({
      channel,
      // That one is the host's to call.
      list: async () => (await list()).filter(({ name }) => name !== "init"),
      call: (name, args, signal) => channel.call(CALL + name, args, { signal }),
    }),
  };
  return instance as DesignerInstance<Methods, Events>;
}

function makeFrame(options: DesignerOptions): HTMLIFrameElement {
  const { container, url, moduleUrl, iframeName = "designer-iframe", classes = [] } = options;
  checkContainer(container);
  if (!url === !moduleUrl) {
    throw new TransomError(400, "Give either a url or a moduleUrl.");
  }
  const iframe = Object.assign(document.createElement("iframe"), {
    name: iframeName,
    title: iframeName,
    className: classes.join(" "),
  });
  // As attributes, which any class overrides.
  Object.assign(iframe, { width: "100%", height: "100%", frameBorder: "0" });
  if (url) {
    iframe.sandbox.value = SANDBOX;
    iframe.src = frameUrl(url).href;
  } else {
    iframe.sandbox.value = SANDBOX.replace(" allow-same-origin", "");
    // A srcdoc would have this page's whole URL as its base, and a referrer would tell it too.
    // A data: URL would be no secure context.
    iframe.referrerPolicy = "no-referrer";
    const page = sandboxPage(frameUrl(moduleUrl ?? ""), options);
    iframe.src = URL.createObjectURL(new Blob([page], { type: "text/html" }));
  }
  return iframe;
}
