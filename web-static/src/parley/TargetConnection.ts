import { RpcChannel } from "../core/RpcChannel";
import type { Exposed } from "../core/Publishable";
import { randomId, type RpcFields } from "../core/rpc";
import { isGone, isWindow, ownWindow, type Target } from "../core/Target";
import { TransomError } from "../core/TransomError";
import { windowMessenger } from "../core/windowMessenger";
import { DISCONNECT, type Envelope, type Enveloped, isEnvelope, parley } from "../dialects/parley";
import { CHANGED, DESCRIBE } from "../dialects/toolkitDialect";
import { secure, type Settings } from "./config";
import {
  ConnectionError,
  ERROR_CODES,
  type ParleyError,
  toParleyError,
  withPayload,
} from "./errors";
import {
  type ConnectionState,
  type Events,
  SYSTEM_EVENTS as EVENTS,
  type SystemEventName,
  type SystemEvents,
  type TargetType,
} from "./events";
import { MessageFilter } from "./MessageFilter";
import { heartbeat } from "./heartbeat";
import type { Registry } from "./Registry";
import { remindParent } from "./remindParent";

/** What all the peers of an instance share. */
export interface Instance {
  settings: Settings;
  events: Events;
  registry: Registry;
  forget(peer: TargetConnection): void;
  onLost(error: ParleyError): void;
}

const GOODBYE_MS = 1000;

/** One connected window, and the events of its connection. */
export class TargetConnection {
  readonly connected: Promise<void>;
  readonly type: TargetType;
  state: ConnectionState = "disconnected";

  readonly #instance: Instance;
  readonly #channel: RpcChannel;
  readonly #guard: MessageFilter;

  #reason = "connection_lost";
  #isDescribed = false;
  #onLeaving = new AbortController();

  constructor(
    readonly id: string,
    readonly target: Target,
    instance: Instance,
  ) {
    const { settings } = instance;
    const own = ownWindow(target);
    this.#instance = instance;
    this.type = !isWindow(target) || target === own.parent ? "iframe" : "window";
    const guard = (this.#guard = new MessageFilter(settings, (error) =>
      instance.events.fail(error, id),
    ));
    const wire = windowMessenger({
      target,
      allows: settings.allows,
      opens: isEnvelope,
      watch: true,
      onPinned: (origin) => (guard.origin = origin),
      onRefused: (origin) => guard.refuse(origin),
    });
    const dialect = parley({
      senderId: settings.instanceId,
      origin: own.location.origin,
      eager: true,
      admit: (envelope) => guard.admit(envelope),
      onSent: (envelope, type) => this.#sent(envelope, type),
      onDisconnect: (reason) =>
        this.close(typeof reason === "string" ? reason : "manual_disconnect"),
    });
    this.#channel = new RpcChannel(
      wire,
      dialect,
      settings,
      {
        onCall: (type, payload, message) => this.#receive(type, payload, message),
        onReady: () => this.#opened(),
        onLost: () => this.#left(),
        onError: (error) => instance.events.fail(toParleyError(error), id),
        onClose: () => {
          instance.forget(this);
          this.#left();
        },
      },
      [],
    );
    this.connected = this.#channel.ready.catch((cause: unknown) => {
      const { code, message } = toParleyError(cause);
      const error = new ConnectionError(
        guard.refusal?.message ?? message,
        { targetId: id, targetType: this.type },
        code === ERROR_CODES.CLOSED ? code : ERROR_CODES.HANDSHAKE_FAILED,
      );
      this.#tell(EVENTS.HANDSHAKE_FAILED, {
        targetType: this.type,
        error,
      });
      throw error;
    });
  }

  /** Apart from the constructor, as a handler may use the instance. */
  begin(): void {
    this.#enter("connecting");
    this.#tell(EVENTS.HANDSHAKE_START, { targetType: this.type });
  }

  /** Takes a payload that has been checked. */
  notify(type: string, payload: unknown): void {
    try {
      this.#channel.notify(type, payload);
    } catch (error) {
      throw withPayload(toParleyError(error, { targetId: this.id }), payload);
    }
  }

  async request(
    messageType: string,
    payload: unknown,
    timeout: number,
    retries: number,
    signal?: AbortSignal,
  ): Promise<unknown> {
    const messageId = randomId();
    const start = performance.now();
    let response: Enveloped | undefined;
    try {
      const message = { ...this.#channel.message(messageType, payload), id: messageId };
      response = await this.#channel.exchange(message, {
        timeout,
        retries,
        signal,
      });
      this.#tell(EVENTS.RESPONSE_RECEIVED, {
        messageId,
        messageType,
        requestId: messageId,
        responseId: String(response.envelope?._id),
        success: response.error === undefined,
        duration: performance.now() - start,
      });
      return secure(this.#channel.read(response), this.#instance.settings);
    } catch (error) {
      const timing = { timeoutMs: timeout, retriesAttempted: retries };
      if (error instanceof TransomError && error.code === 504) {
        this.#tell(EVENTS.TIMEOUT, { messageId, messageType, ...timing });
      }
      const failure = toParleyError(error, {
        targetId: this.id,
        targetType: this.type,
        messageId,
        channel: messageType,
        timeout,
        ...timing,
      });
      throw response ? failure : withPayload(failure, payload);
    }
  }

  /** Says goodbye, and waits a moment for the other side to hear it. */
  async disconnect(): Promise<void> {
    if (this.state === "connected") {
      this.#reason = "manual_disconnect";
      this.#enter("disconnecting", this.#reason);
      await this.#channel
        .exchange(
          { ...this.#goodbye(this.#reason), id: DISCONNECT + randomId() },
          { timeout: GOODBYE_MS },
        )
        .catch(() => undefined);
    }
    this.close("manual_disconnect");
  }

  destroy(): void {
    if (this.#channel.isReady) {
      this.#channel.send(this.#goodbye("destroyed"));
    }
    this.close("destroyed");
  }

  close(reason: string): void {
    this.#reason = reason;
    this.#channel.close();
  }

  /** This side's message types have changed. Only a peer that has asked for them is told. */
  changed(): void {
    if (this.#isDescribed && this.#channel.isReady) {
      this.#isDescribed = false;
      this.#channel.send({ method: CHANGED });
    }
  }

  exposed(call: Exposed["call"]): Exposed {
    const { registry, settings } = this.#instance;
    return {
      channel: this.#channel,
      list: () => this.#channel.call(DESCRIBE, undefined, settings),
      known: () => registry.describe(false),
      call,
    };
  }

  #goodbye(reason: string): RpcFields {
    const payload = { senderId: this.#instance.settings.instanceId, reason, timestamp: Date.now() };
    return { method: DISCONNECT, params: { payload } };
  }

  #tell<N extends SystemEventName>(name: N, data: SystemEvents[N]): void {
    this.#instance.events.tell(name, this.id, data);
  }

  #enter(currentState: ConnectionState, reason?: string): void {
    const previousState = this.state;
    this.state = currentState;
    if (previousState !== currentState) {
      this.#tell(EVENTS.CONNECTION_STATE_CHANGED, { previousState, currentState, reason });
    }
  }

  #opened(): void {
    const { settings } = this.#instance;
    const { signal } = (this.#onLeaving = new AbortController());
    this.#reason = "connection_lost";
    if (settings.heartbeat.enabled) {
      heartbeat(this.#channel, settings, signal, (count) => this.#missed(count));
    }
    remindParent(this.#channel, this.target, signal);
    this.#enter("connected", "handshake_complete");
    this.#tell(EVENTS.HANDSHAKE_COMPLETE, { targetType: this.type });
    this.#tell(EVENTS.CONNECTED, { targetType: this.type, origin: this.#guard.origin });
  }

  #missed(consecutiveMissed: number): void {
    this.#tell(EVENTS.HEARTBEAT_MISSED, { consecutiveMissed });
    if (consecutiveMissed >= this.#instance.settings.heartbeat.maxMissed) {
      this.close("heartbeat_timeout");
    }
  }

  #left(): void {
    const reason = this.#reason;
    const wasConnected = this.state === "connected" || this.state === "disconnecting";
    this.#onLeaving.abort();

    this.#enter("disconnected", reason);
    if (wasConnected && (reason === "connection_lost" || reason === "heartbeat_timeout")) {
      const reconnectable = !isGone(this.target);
      this.#tell(EVENTS.CONNECTION_LOST, { reason });
      this.#instance.onLost(
        new ConnectionError(
          `The target "${this.id}" is not connected.`,
          { targetId: this.id, targetType: this.type, reconnectable },
          ERROR_CODES.CONNECTION_LOST,
        ),
      );
    }
    if (wasConnected) {
      this.#tell(EVENTS.DISCONNECTED, { reason });
    }
  }

  async #receive(type: string, payload: unknown, { id, envelope }: Enveloped): Promise<unknown> {
    const { registry, events, settings } = this.#instance;
    if (type === DESCRIBE) {
      this.#isDescribed = true;
      return registry.describe(true);
    }
    const about = { messageId: String(envelope?._id), messageType: type };
    const expectsResponse = id !== undefined;

    this.#tell(EVENTS.MESSAGE_RECEIVED, { ...about, origin: this.#guard.origin });
    const metadata = {
      type,
      messageId: about.messageId,
      targetId: this.id,
      senderId: this.id,
      origin: this.#guard.origin,
      timestamp: Number(envelope?._timestamp),
      expectsResponse,
    };
    return secure(
      await registry.handle(secure(payload, settings), metadata, (error) =>
        events.fail(toParleyError(error), this.id, about),
      ),
      settings,
    );
  }

  #sent(
    { _id, _requestId: requestId, _expectsResponse, success }: Envelope,
    messageType: string,
  ): void {
    if (/^__(parley|transom)_/.test(messageType)) {
      return;
    }
    if (typeof requestId === "string") {
      this.#tell(EVENTS.RESPONSE_SENT, {
        messageId: requestId,
        messageType,
        requestId,
        responseId: String(_id),
        success: success === true,
      });
    } else {
      this.#tell(EVENTS.MESSAGE_SENT, {
        messageId: String(_id),
        messageType,
        expectsResponse: _expectsResponse === true,
      });
    }
  }
}
