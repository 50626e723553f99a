import { EXPOSED, type Exposed, type Publishable } from "../core/Publishable";
import { randomId } from "../core/rpc";
import { checkTarget, identityOf, type Target } from "../core/Target";
import { messageOf } from "../core/TransomError";
import { VERSION } from "../dialects/parley";
import { checkNumbers, type ParleyConfig, sanitizePayload, secure, settle } from "./config";
import {
  ConfigurationError,
  ConnectionError,
  ERROR_CODES,
  type ParleyError,
  TargetNotFoundError,
  toParleyError,
  ValidationError,
} from "./errors";
import {
  ANALYTICS,
  type AnalyticsEvent,
  type ConnectionState,
  Events,
  type SystemEvent,
  type SystemEventName,
  type TargetType,
} from "./events";
import { type Instance, TargetConnection } from "./TargetConnection";
import {
  type MessageHandler,
  type MessageMetadata,
  type MessageRegistrationOptions,
  type OWN_ERRORS,
  Registry,
} from "./Registry";

export interface SendOptions {
  /** The default is the first that is connected. */
  targetId?: string;
  /** The default is true. */
  expectsResponse?: boolean;
  timeout?: number;
  retries?: number;
}

/** Those of all instances. An envelope does not say which it is for, so a window can have only one. */
const allPeers = new Set<TargetConnection>();

/** Typed messages to and from iframes and popups, in the format of `ignite-parleyjs`. */
export class Parley implements Publishable {
  static readonly VERSION: string = VERSION;

  readonly instanceId: string;
  readonly targetType: TargetType;
  readonly allowedOrigins: readonly string[];

  readonly #instance: Instance;
  readonly #peers = new Map<string, TargetConnection>();
  readonly #registered = new Set<string>();
  #destroyed = false;

  static create(config?: ParleyConfig): Parley {
    return new Parley(config);
  }

  /** Throws a ConfigurationError for a config that cannot work. */
  constructor(config: ParleyConfig = {}) {
    const settings = settle(config);
    const registry = new Registry(settings);
    const report = (type: (typeof OWN_ERRORS)[number]) => (error: ParleyError) =>
      registry.handlers.emit(type, error, () => undefined, { type } as MessageMetadata);
    this.instanceId = settings.instanceId;
    this.targetType = settings.targetType;
    this.allowedOrigins = [...settings.allowedOrigins];
    this.#instance = {
      settings,
      registry,
      events: new Events(settings.logLevel, report("error"), settings.maxListeners),
      forget: (peer) => allPeers.delete(peer) && this.#peers.delete(peer.id),
      onLost: report("connection:lost"),
    };
  }

  /** Sets a type's options, once. A handler that is given here responds with what it returns. */
  register(type: string, options?: MessageRegistrationOptions): void;
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It names the payload's type.
  register<T>(
    type: string,
    handler: (payload: T, metadata: MessageMetadata) => unknown,
    options?: MessageRegistrationOptions,
  ): void;
  register(
    type: string,
    second?:
      MessageRegistrationOptions | ((payload: unknown, metadata: MessageMetadata) => unknown),
    third?: MessageRegistrationOptions,
  ): void {
    this.#check(type);
    if (this.#registered.has(type)) {
      throw new ValidationError(`The message type "${type}" is already registered.`);
    }
    this.#instance.registry.set(type, (typeof second === "function" ? third : second) ?? {});
    this.#registered.add(type);
    if (typeof second === "function") {
      this.on(type, async (payload, respond, metadata) => respond(await second(payload, metadata)));
    }
    this.#changed();
  }

  /** Returns what removes the handler. Only the first response to a message counts. */
  on<T = unknown>(
    type: string,
    handler: MessageHandler<T>,
    options?: MessageRegistrationOptions,
  ): () => void {
    const { registry } = this.#instance;
    this.#check(type);
    if (options) {
      registry.set(type, options);
    }
    const off = listening(() => registry.handlers.on(type, handler as MessageHandler));
    this.#changed();
    return () => {
      off();
      this.#changed();
    };
  }

  onSystem<N extends SystemEventName>(
    name: N,
    handler: (event: SystemEvent<N>) => unknown,
  ): () => void {
    this.#check();
    return listening(() => this.#instance.events.on(name, handler));
  }

  onAnalyticsEvent(handler: (event: AnalyticsEvent) => unknown): () => void {
    this.#check();
    return this.#instance.settings.analyticsEnabled === false
      ? () => undefined
      : listening(() => this.#instance.events.on(ANALYTICS, handler));
  }

  /** Another name for `onAnalyticsEvent`. */
  onAnalytics(handler: (event: AnalyticsEvent) => unknown): () => void {
    return this.onAnalyticsEvent(handler);
  }

  /** Resolves with the response. A retry has the same id, so this library's receiver runs it once. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- They name the two payloads' types.
  send<T = unknown, R = unknown>(type: string, payload?: T, options: SendOptions = {}): Promise<R> {
    return this.#send(type, payload, options) as Promise<R>;
  }

  async #send(
    type: string,
    payload: unknown,
    options: SendOptions,
    signal?: AbortSignal,
  ): Promise<unknown> {
    const { registry, settings } = this.#instance;
    this.#check(type);
    const own = registry.options(type);
    const {
      targetId,
      timeout = own?.timeout ?? settings.timeout,
      retries = own?.retries ?? settings.retries,
    } = options;
    checkNumbers({ timeout, retries });
    const clean = this.#clean(payload);
    return registry.schemas.inTurn(() => {
      // It may have been destroyed while this waited.
      this.#check();
      registry.check(type, clean);
      const peer = this.#peer(targetId);
      if (options.expectsResponse !== false) {
        return peer.request(type, clean, timeout, retries, signal);
      }
      peer.notify(type, clean);
      return undefined;
    });
  }

  /**
   * Sends to all that are connected, and expects no response. It throws for a bad payload, unless the
   * validator is still loading: that, and the failure of one target, is an `ERROR` event.
   */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It names the payload's type.
  broadcast<T = unknown>(type: string, payload?: T): void {
    const { registry, events } = this.#instance;
    this.#check(type);
    const clean = this.#clean(payload);
    const sent = registry.schemas.inTurn(() => {
      registry.check(type, clean);
      for (const targetId of this.getConnectedTargets()) {
        try {
          this.#peer(targetId).notify(type, clean);
        } catch (error) {
          events.fail(toParleyError(error), targetId);
        }
      }
    });
    void sent?.catch((error: unknown) => events.fail(toParleyError(error), ""));
  }

  /** Either side may call it first, before or after the frame has loaded. A frame that reloads is connected again. */
  async connect(target: Target, targetId = `target_${randomId().slice(0, 8)}`): Promise<void> {
    this.#check();
    try {
      checkTarget(target);
    } catch (error) {
      throw new ConnectionError(messageOf(error), { targetId });
    }
    for (const other of [...allPeers].filter(
      (peer) =>
        peer === this.#peers.get(targetId) || identityOf(peer.target) === identityOf(target),
    )) {
      if (other.state !== "disconnected") {
        throw new TargetNotFoundError(
          `The target "${other.id}" is already connected.`,
          { targetId },
          ERROR_CODES.DUPLICATE_ID,
        );
      }
      other.close("cleanup");
    }
    const peer = new TargetConnection(targetId, target, this.#instance);
    this.#peers.set(targetId, peer);
    allPeers.add(peer);
    peer.begin();
    await peer.connected;
    // From then on, `broadcast` can throw.
    await this.#instance.registry.schemas.inTurn(() => undefined);
  }

  async disconnect(targetId: string): Promise<void> {
    await this.#peers.get(targetId)?.disconnect();
  }

  getConnectedTargets(): string[] {
    return [...this.#peers.keys()].filter((id) => this.isConnected(id));
  }

  isConnected(targetId: string): boolean {
    return this.getConnectionState(targetId) === "connected";
  }

  getConnectionState(targetId: string): ConnectionState | undefined {
    return this.#peers.get(targetId)?.state;
  }

  /** Tells the targets, rejects what is pending, and leaves no listener and no timer. */
  destroy(): void {
    this.#destroyed = true;
    this.#instance.events.clear();
    this.#instance.registry.handlers.clear();
    this.#instance.registry.schemas.stopWaiting();
    [...this.#peers.values()].forEach((peer) => peer.destroy());
  }

  [EXPOSED](targetId?: string): Exposed {
    const peer = this.#peer(targetId);
    // An MCP client has its own time limit, and cancels.
    return peer.exposed((type, [payload], signal) =>
      this.#send(
        type,
        payload,
        { targetId: peer.id, timeout: this.#instance.registry.options(type)?.timeout ?? Infinity },
        signal,
      ),
    );
  }

  #check(type = "any"): void {
    if (this.#destroyed) {
      throw new ConnectionError("This Parley has been destroyed.", undefined, ERROR_CODES.CLOSED);
    } else if (typeof type !== "string" || /^(__(parley|transom)_|$)/.test(type)) {
      throw new ValidationError(
        `"${type}" cannot be a message type.`,
        undefined,
        ERROR_CODES.INVALID_VALUE,
      );
    }
  }

  #clean(payload: unknown): unknown {
    const { settings } = this.#instance;
    return secure(sanitizePayload(payload, settings), settings);
  }

  #peer(targetId = this.getConnectedTargets()[0]): TargetConnection {
    this.#check();
    const peer = this.#peers.get(targetId ?? "");
    if (peer?.state !== "connected") {
      throw new TargetNotFoundError(
        `The target ${targetId ? `"${targetId}" ` : ""}is not connected.`,
        { targetId, targetType: this.targetType },
        ERROR_CODES.NOT_CONNECTED,
      );
    }
    return peer;
  }

  #changed(): void {
    this.#peers.forEach((peer) => peer.changed());
  }
}

function listening(add: () => () => void): () => void {
  try {
    return add();
  } catch (error) {
    throw new ConfigurationError(messageOf(error), { configKey: "maxListeners" });
  }
}
