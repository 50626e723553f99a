import { isFrom, watchTarget } from "../core/Target";
import { startTimer } from "../core/time";
import { TransomError } from "../core/TransomError";
import type { JsonRpcMessage, Transport } from "../core/Transport";
import { element } from "../element";
import type { View } from "./readView";
import { VIEW_UNLOADED } from "./sandboxMessages";

const LOAD_TIMEOUT_MS = 30_000;
const INITIAL_HEIGHT = 150;
/** The limit for the sandbox URL's query. The gateway accepts a request line of 4096 bytes. */
const MAX_QUERY_LENGTH = 4000;

const unloadedError = () =>
  new TransomError(502, "The view has navigated, or its element was moved or removed.");

/**
 * Returns the URL of a view's sandbox. It fetches the URL first, because an iframe does not report
 * why it failed to load.
 */
export async function sandboxUrl(gateway: string | URL, { csp }: View): Promise<URL> {
  const base = new URL(gateway, location.href);
  const url = new URL(base.pathname.replace(/\/*$/, "/sandbox"), base);
  for (const [key, domains] of Object.entries(csp)) {
    domains.forEach((domain) => url.searchParams.append(key, domain));
  }
  if (url.search.length > MAX_QUERY_LENGTH) {
    throw new TransomError(400, "The view's csp has too many domains. Its server must name fewer.");
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(LOAD_TIMEOUT_MS) }).catch(() => {
    throw new TransomError(
      502,
      `The gateway at ${url.origin}${url.pathname.replace(/\/sandbox$/, "")} cannot be reached, or does not allow the origin ${location.origin}.`,
    );
  });
  const text = await response.text();
  if (!response.ok) {
    throw new TransomError(response.status, text.trim());
  }
  return url;
}

/** The iframe that holds the gateway's sandbox page, and the transport to the view inside it. */
export class Sandbox implements Transport {
  readonly element = element("div", { className: "transom-app" });
  readonly closed: Promise<TransomError | undefined>;
  onmessage?: (message: JsonRpcMessage) => void;
  onclose?: () => void;
  readonly #frame: HTMLIFrameElement;
  readonly #closed = new AbortController();
  #port: MessagePort | undefined;

  constructor(
    readonly container: Element,
    url: URL,
    view: View,
    title: string,
  ) {
    this.#frame = element("iframe", { src: url.href, title });
    this.#frame.sandbox.add("allow-scripts", "allow-forms");
    this.#frame.allow = view.wantsClipboard ? "clipboard-write *" : "";
    this.#frame.style.cssText =
      "display: block; width: 100%; max-height: inherit; border: 0; border-radius: inherit";
    if (view.prefersBorder) {
      this.#frame.style.outline = "1px solid #8886";
      this.#frame.style.outlineOffset = "-1px";
    }
    this.setHeight(INITIAL_HEIGHT);
    // Use a shadow tree: Chromium then leaves the frame out of `top.frames`, where other views
    // would find it.
    this.element.attachShadow({ mode: "open" }).append(this.#frame);
    this.closed = new Promise((resolve) =>
      this.signal.addEventListener("abort", () => {
        const reason: unknown = this.signal.reason;
        resolve(reason instanceof TransomError ? reason : undefined);
      }),
    );
  }

  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  setHeight(pixels: number): void {
    this.#frame.style.height = `${Math.ceil(pixels)}px`;
  }

  start(): Promise<void> {
    const { signal } = this;
    return new Promise((resolve, reject) => {
      const handleMessage = (event: MessageEvent) => {
        const [port] = event.ports;
        if (!port || event.origin !== "null" || !isFrom(event, this.#frame)) {
          return;
        }
        if (this.#port) {
          this.#end(unloadedError());
          return;
        }
        this.#port = port;
        port.onmessage = ({ data }) => this.#receive(data);
        resolve();
      };
      addEventListener("message", handleMessage, { signal });
      signal.addEventListener("abort", () => reject(signal.reason as Error));
      startTimer(LOAD_TIMEOUT_MS, signal, () => {
        if (!this.#port) {
          const advice = "The page's Content-Security-Policy must have the gateway in frame-src.";
          this.#end(new TransomError(504, `The view's sandbox has not loaded. ${advice}`));
        }
      });
      watchTarget(this.#frame, signal, () =>
        this.#end(new TransomError(502, "The view's element is not in the page.")),
      );
      this.container.append(this.element);
    });
  }

  #receive(data: unknown): void {
    const { jsonrpc, method } = Object(data) as Record<string, unknown>;
    if (method === VIEW_UNLOADED) {
      this.#end(unloadedError());
    } else if (jsonrpc === "2.0") {
      this.onmessage?.(data as JsonRpcMessage);
    }
  }

  send(message: JsonRpcMessage): Promise<void> {
    this.#port?.postMessage(message);
    return Promise.resolve();
  }

  close(): Promise<void> {
    this.#end();
    return Promise.resolve();
  }

  #end(reason?: TransomError): void {
    if (!this.signal.aborted) {
      this.#closed.abort(reason);
      this.#port?.close();
      this.element.remove();
      this.onclose?.();
    }
  }
}
