import { after } from "../core/time";
import { current, type Token } from "../core/Token";
import { TransomError } from "../core/TransomError";
import { openSocket, type Kind, type Line, OPEN_MS } from "./openSocket";
import type { BusFrame } from "./BusFrame";
import { cost, SendWindow } from "./SendWindow";
import { backoff } from "./backoff";
import type { Reviver } from "./Reviver";

const ACK_AFTER = 64 * 1024;
/** How much may be sent while there is no connection. */
const MOST_WHILE_AWAY = 32 * 1024 * 1024;
/** The gateway says something every 25 s. */
const SILENCE_MS = 40_000;
/** The close code that is no goodbye. */
const COMING_BACK = 4000;

interface Welcome {
  id: string;
  received: number;
  graceMs: number;
  cluster?: boolean;
}

/**
 * A connection to a gateway's event bus, which outlasts the lines under it. Both sides count the
 * frames that they have had, and after a loss go on from the other's count, so each frame arrives
 * once and in order. While a line lasts it waits for no timer, which a background tab would delay.
 */
export class ResumableSocket {
  onFrame: (frame: BusFrame) => void = () => undefined;
  onClose: (reason: TransomError) => void = () => undefined;
  reviver?: Reviver;

  readonly #gateway: URL;
  readonly #token?: Token;
  readonly #outgoing = new SendWindow();
  readonly #over = new AbortController();
  #kind: Kind = "websocket";
  #line?: Line;
  #welcome?: Welcome;
  #watch?: ReturnType<typeof setInterval>;
  #sent = 0;
  #received = 0;
  #sinceAck = 0;
  #sinceLoss = 0;
  #silenceMs = SILENCE_MS;

  private constructor(gateway: URL, token?: Token) {
    this.#gateway = gateway;
    this.#token = token;
  }

  /** Tries a WebSocket, and xhr only if that fails. */
  static async open(gateway: URL, token?: Token): Promise<ResumableSocket> {
    const socket = new ResumableSocket(gateway, token);
    const authorization = await socket.#authorization();
    if (await socket.#join(authorization)) {
      return socket;
    }
    socket.#kind = "xhr";
    if (await socket.#join(authorization)) {
      // The gateway cannot tell an xhr client that leaves from one that is cut off.
      if ("document" in globalThis) {
        addEventListener("pagehide", () => socket.#fail("The page has been left."), socket.#over);
      }
      return socket;
    }
    const page = "location" in globalThis ? location.origin : "this page";
    throw new TransomError(
      502,
      `Cannot connect to the gateway at ${gateway.href}. Check that it runs, and that it ` +
        `allows ${page} with --origin or in gateway.origins.`,
    );
  }

  get closed(): boolean {
    return this.#over.signal.aborted;
  }

  /** Whether the gateway is one of several nodes, so that another may be there when it has gone. */
  get inCluster(): boolean {
    return this.#welcome?.cluster === true;
  }

  /** Throws if the frame has no JSON form. After a close, the frame is dropped. */
  send(frame: BusFrame): void {
    const text = JSON.stringify({ n: this.#sent, ...frame });
    if (!this.#line && this.#sinceLoss > MOST_WHILE_AWAY) {
      this.#fail("More than 32 MiB was sent before it came back.");
    }
    if (!this.closed) {
      this.#sinceLoss += cost(text);
      this.#sent++;
      this.#outgoing.add(text);
    }
  }

  /** Resolves when the gateway has taken most of what was sent. */
  drained(): Promise<void> {
    return this.#outgoing.drained();
  }

  /** Says goodbye, and does not call `onClose`. */
  close(): void {
    if (!this.closed && this.#kind === "xhr") {
      const goodbye = { method: "POST", body: this.#welcome?.id, keepalive: true };
      fetch(new URL("eventbus/bye", this.#gateway), goodbye).catch(() => undefined);
    }
    this.#over.abort();
    this.#drop(1000);
    this.#outgoing.clear();
  }

  async #authorization(): Promise<string | undefined> {
    const token = await current(this.#token);
    return token && `Bearer ${token}`;
  }

  /** Tells whether a new line has been taken, and throws the gateway's refusal. */
  async #join(authorization?: string): Promise<boolean> {
    const line = await openSocket(this.#gateway, this.#kind);
    if (!line) {
      return false;
    }
    const clock = setTimeout(() => line.close(COMING_BACK), OPEN_MS);
    const joined = new Promise<boolean>((resolve, reject) => {
      line.onclose = ({ code, reason }) =>
        code === 1013 ? reject(new TransomError(429, reason)) : resolve(false);
      line.onmessage = ({ data }: MessageEvent<string>) => {
        const { type, body, failureCode = 502, message = "" } = JSON.parse(data) as BusFrame;
        if (type === "opened" && !this.closed) {
          this.#take(line, body as Welcome);
          resolve(true);
        } else {
          reject(new TransomError(failureCode, message));
          line.close(this.closed ? 1000 : COMING_BACK);
        }
      };
    });
    const headers = { authorization, resume: this.#welcome?.id, received: String(this.#received) };
    line.send(JSON.stringify({ type: "open", headers }));
    return joined.finally(() => clearTimeout(clock));
  }

  #take(line: Line, welcome: Welcome): void {
    let heard = Date.now();
    this.#watch = setInterval(() => {
      if (Date.now() - heard > this.#silenceMs) {
        // It may be one large frame on a slow network, which must arrive in the end.
        this.#silenceMs *= 2;
        void this.#comeBack("");
      }
    }, SILENCE_MS / 8);
    line.onmessage = ({ data }: MessageEvent<string>) => {
      heard = Date.now();
      this.#silenceMs = SILENCE_MS;
      this.#receive(data);
    };
    line.onclose = ({ code, reason }) =>
      void this.#comeBack(code > 1006 && code < 2000 ? reason : "");
    this.#line = line;
    this.#welcome = welcome;
    this.#outgoing.start(welcome.received, (frame) => line.send(frame));
  }

  #receive(text: string): void {
    const frame = JSON.parse(text, this.reviver) as BusFrame;
    if (frame.type === "closed") {
      this.#fail(frame.body as string);
    } else if (frame.n !== this.#received) {
      // The browser has silently repeated an xhr request, and the first answer is lost.
      void this.#comeBack("");
    } else if (frame.type === "ack") {
      this.#ack();
      this.#outgoing.acknowledge(frame.body as number);
    } else {
      this.#received++;
      this.#sinceAck += cost(text);
      if (this.#sinceAck >= ACK_AFTER) {
        this.#ack();
      }
      if (frame.type === "renew") {
        // If no token comes, the gateway closes the connection and says why.
        this.#authorization().then(
          (authorization) => this.send({ type: "auth", headers: { authorization } }),
          () => undefined,
        );
      } else {
        this.onFrame(frame);
      }
    }
  }

  #ack(): void {
    this.#sinceAck = 0;
    this.#line?.send(JSON.stringify({ type: "ack", body: this.#received }));
  }

  /** Takes the reason that the gateway closed the line with, if it did. */
  async #comeBack(reason: string): Promise<void> {
    const graceMs = this.#welcome?.graceMs ?? 0;
    const back = new AbortController();
    const away = AbortSignal.any([back.signal, this.#over.signal]);
    this.#drop(COMING_BACK);
    this.#sinceLoss = 0;
    after(graceMs, away, () => this.#fail(`It did not come back within ${graceMs / 1000} s.`));
    for (const pause of backoff(away)) {
      await pause;
      try {
        if (await this.#join(await this.#authorization())) {
          back.abort();
        }
      } catch (error) {
        // Anything else may pass: a token source with no network, an issuer that is down, a limit.
        if (error instanceof TransomError && [401, 403, 410].includes(Number(error.code))) {
          this.#fail(reason || error.message);
        }
      }
    }
  }

  #drop(code: number): void {
    const line = this.#line;
    this.#line = undefined;
    this.#outgoing.stop();
    clearInterval(this.#watch);
    if (line) {
      line.onmessage = line.onclose = null;
      line.close(code);
    }
  }

  #fail(why: string): void {
    if (!this.closed) {
      this.close();
      this.onClose(new TransomError(502, `The connection to the gateway was lost. ${why}`));
    }
  }
}
