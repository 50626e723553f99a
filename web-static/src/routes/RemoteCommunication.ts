import { RpcChannel, type Limits, CallRejectedError } from "../core/RpcChannel";
import { Emitter } from "../core/Emitter";
import { EXPOSED, type Exposed, type Publishable } from "../core/Publishable";
import { originAllowlist, withScheme } from "../core/origins";
import { originNotAllowed } from "../core/parentMessenger";
import { replacedError } from "../core/singleProvider";
import { checkTarget, identityOf, originOf, type Target } from "../core/Target";
import { TransomError } from "../core/TransomError";
import { windowMessenger } from "../core/windowMessenger";
import { CHANGED, DESCRIBE, isToolkitHandshake, toolkitDialect } from "../dialects/toolkitDialect";

const STYLE = "routes";
const MESSAGE = "message";
const ROUTE_PREFIX = "route:";

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- So that a callback may name its data's type.
type Data = any;
type Callback = (data: Data) => unknown;
/** Handles a request to a route, and responds by calling `res`. */
export type Route = (res: (response?: unknown) => void, data: Data) => unknown;

/**
 * The open channels with their targets. Each target has only one, because the peer cannot tell two
 * from the same window apart.
 */
const openChannels = new Map<RpcChannel, Target>();

/**
 * Sends messages and requests between two windows. Messages are queued until the other window is
 * ready. A second instance for the same window closes the first.
 */
export class RemoteCommunication implements Publishable {
  readonly #channel: RpcChannel;
  readonly #routes = new Map<string, Route>();
  readonly #events = new Emitter<[unknown]>();
  #lastRefusedOrigin?: string;
  #destroyed = false;

  /**
   * @param origin The origin of the other window. For an iframe, the default is that of its URL.
   * With no scheme, it is https.
   */
  constructor(target: Target, origin?: string, limits: Limits = {}) {
    checkTarget(target);
    const targetOrigin = origin ?? originOf(target);
    if (targetOrigin === undefined) {
      throw new TransomError(
        400,
        'Name the origin of the other window, as in new RemoteCommunication(window.top, "https://example.com").',
      );
    }
    const onOriginRefused = (sender: string) => {
      if (this.#lastRefusedOrigin !== sender) {
        this.#reportError(originNotAllowed((this.#lastRefusedOrigin = sender)));
      }
    };
    const createMessenger = windowMessenger({
      target,
      allowsOrigin: originAllowlist([withScheme(targetOrigin)]),
      isHandshake: isToolkitHandshake(STYLE),
      watchUnload: true,
      onOriginRefused,
    });
    this.#channel = new RpcChannel(createMessenger, toolkitDialect(STYLE), limits, {
      onCall: (name, data) => this.#handleCall(name, data),
      onError: (error) => this.#reportError(error),
      onClose: (reason) => {
        openChannels.delete(this.#channel);
        this.#reportError(reason);
      },
    });
    const previous = [...openChannels].find(
      ([, other]) => identityOf(other) === identityOf(target),
    );
    openChannels.set(this.#channel, target);
    previous?.[0].close(replacedError());
  }

  /** Calls `callback` once, asynchronously, when the other window is ready. */
  ready(callback: (remote: this) => unknown): this {
    void this.#channel.ready.then(
      () => !this.#channel.isClosed && callback(this),
      () => undefined,
    );
    return this;
  }

  /** Sends a message. Throws if it cannot be sent. */
  send(message: unknown): this {
    this.#channel.notify(MESSAGE, message);
    return this;
  }

  onMessage(callback: Callback): this {
    this.#events.on(MESSAGE, callback);
    return this;
  }

  /**
   * Adds a handler for the errors of `get`, `post` and the connection. With none, they go to the
   * console.
   */
  onError(callback: (error: TransomError) => unknown): this {
    this.#events.on("error", callback as Callback);
    return this;
  }

  get(path: string, callback?: Callback): this;
  get(path: string, data: unknown, callback?: Callback): this;
  get(path: string, second?: unknown, third?: Callback): this {
    const [data, callback] =
      typeof second === "function" && !third ? [undefined, second as Callback] : [second, third];
    void this.request(path, data).then(callback, (error: unknown) => this.#reportError(error));
    return this;
  }

  /** The same as `get`. */
  post(path: string, callback?: Callback): this;
  post(path: string, data: unknown, callback?: Callback): this;
  post(path: string, second?: unknown, third?: Callback): this {
    return this.get(path, second, third);
  }

  /** Like `get`, but returns a promise. */
  request<T = unknown>(path: string, data?: unknown): Promise<T> {
    return this.#channel.call(ROUTE_PREFIX + path, data) as Promise<T>;
  }

  /** Adds a route, or replaces the one with this path. Only the first call of `res` counts. */
  route(path: string, route: Route): this {
    if (typeof route !== "function") {
      throw new TransomError(400, `The route "${path}" must be a function.`);
    }
    this.#routes.set(path, route);
    if (this.#channel.isReady) {
      this.#channel.send({ method: CHANGED });
    }
    return this;
  }

  /** Closes the connection. No callback is called after that. */
  destroy(): void {
    this.#destroyed = true;
    this.#events.clear();
    this.#routes.clear();
    this.#channel.close();
  }

  [EXPOSED](): Exposed {
    const channel = this.#channel;
    // Pass empty arguments as undefined, because a route tells a get from a post by whether there
    // is data.
    const emptyToUndefined = (data: unknown) => (JSON.stringify(data) === "{}" ? undefined : data);
    return {
      channel,
      list: () => channel.call(DESCRIBE, undefined),
      call: (path, [data], signal) =>
        channel.call(ROUTE_PREFIX + path, emptyToUndefined(data), { signal }),
    };
  }

  #handleCall(name: string, data: unknown): unknown {
    if (name === MESSAGE) {
      this.#events.emit(MESSAGE, data);
      return undefined;
    } else if (name === DESCRIBE) {
      return [...this.#routes.keys()].map((path) => ({ name: path }));
    }
    const path = name.slice(ROUTE_PREFIX.length);
    const route = this.#routes.get(path);
    if (!route) {
      throw new CallRejectedError(404, `There is no route "${path}".`);
    }
    return new Promise((res, fail) => void Promise.resolve(route(res, data)).catch(fail));
  }

  #reportError(error: unknown): void {
    if (this.#events.handlers("error").length > 0) {
      this.#events.emit("error", error);
    } else if (!this.#destroyed) {
      console.error(error);
    }
  }
}
