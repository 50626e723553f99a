import type { BusFrame } from "../bus/BusFrame";
import { ResumableSocket } from "../bus/ResumableSocket";
import { isRecord } from "../core/isRecord";
import type { TransomError } from "../core/TransomError";
import { TOKEN } from "../dialects/phases";
import { type Body, type Dialect, handshakes } from "./dialects";
import { PendingCalls } from "./PendingCalls";
import { GATEWAY, isRefusal, TokenSource } from "./TokenSource";
import { CANNOT_STORE, SecretStore } from "./SecretStore";
import { GatewaySocket, type GatewaySocketListener } from "./GatewaySocket";
import { type Form, showForm, showStatus } from "./view";

const ANNOUNCE_MS = 100;
const ANNOUNCEMENTS = 300;
/** The reply address of what is sent again on a new connection, and was answered on the old one. */
const REPLAY = "replay";

/**
 * Carries messages between the outer window and the gateway, which holds the phases.
 *
 * The first message of the outer window pins its origin, and the gateway is told that origin before
 * anything else. What the window posts only ever becomes the body of a `send` frame, and it is only
 * ever given the body of a `rec` frame. The form, the person's answers and the grant have frame
 * types of their own, so they can be neither forged nor read from outside.
 */
export class FrameBridge implements GatewaySocketListener {
  readonly #server: string;
  readonly #address: string;
  readonly #dialect: Dialect;
  readonly #outer: Window;
  readonly #phase: "setup" | "transport";
  readonly #uplink = new GatewaySocket(this);
  readonly #ledger: PendingCalls;
  /** The handshakes so far, by kind, for a new connection to go through again. */
  readonly #handshakes = new Map<string, BusFrame>();
  #origin?: string;
  #grants?: SecretStore;
  #signIn?: TokenSource;
  #needsToken = false;
  #over = false;
  #served = false;
  /** Why the outer window has been shut out, if it may know. */
  #refusal?: string;

  constructor(server: string, dialect: Dialect, outer: Window, phase: "setup" | "transport") {
    this.#server = server;
    this.#address = `mcp.${server}`;
    this.#dialect = dialect;
    this.#outer = outer;
    this.#phase = dialect.phases ? phase : "transport";
    this.#ledger = new PendingCalls(
      dialect,
      (body) => this.#origin && outer.postMessage(body, this.#origin),
    );
  }

  /** With a token to wait for, the gateway is reached only when the outer window has answered. */
  start(needsToken: boolean): void {
    this.#needsToken = needsToken;
    addEventListener("message", (event) => this.#fromOuter(event));
    showStatus(this.#server, "Waiting for the page that opened this one.");
    if (!needsToken) {
      this.#uplink.open();
    } else if (this.#dialect.phases) {
      this.#toOuter(handshakes[this.#phase]);
    }
    this.#announce(ANNOUNCEMENTS);
  }

  connect(): Promise<ResumableSocket> {
    return this.#signIn?.connect(this.#phase === "setup") ?? ResumableSocket.open(GATEWAY);
  }

  /** A Parley parent listens only after `load`, so once is not enough. */
  #announce(times: number): void {
    const announcement = this.#dialect.announcement?.();
    if (announcement && this.#origin === undefined && times > 0) {
      this.#outer.postMessage(announcement, "*");
      setTimeout(() => this.#announce(times - 1), ANNOUNCE_MS);
    }
  }

  preamble(): BusFrame[] {
    const address = this.#address;
    if (this.#origin === undefined) {
      return [
        { type: "register", address, headers: this.#dialect.phases && { phase: this.#phase } },
      ];
    }
    const replays = [...this.#handshakes.values()].map((frame) => ({
      ...frame,
      replyAddress: REPLAY,
    }));
    return [this.#statement(), { type: "register", address }, ...replays];
  }

  #statement(): BusFrame {
    return { type: "parent", address: this.#address, headers: { origin: this.#origin } };
  }

  #fromOuter({ source, origin, data }: MessageEvent<unknown>): void {
    const pinned = this.#origin ?? origin;
    if (
      source !== this.#outer ||
      origin !== pinned ||
      !isRecord(data) ||
      !this.#dialect.accepts(data)
    ) {
      return;
    }
    if (this.#over) {
      if (this.#refusal !== undefined) {
        this.#ledger.fail(this.#dialect.call(data).id, 403, this.#refusal);
      }
      return;
    }
    // A token is for the gateway alone, and must not reach it as a part of a body.
    const { token, ...rest } = data;
    if (this.#origin === undefined) {
      this.#pin(origin, data.sessionId);
    }
    if (this.#dialect.phases) {
      this.#signIn?.give(token);
    }
    if (!this.#dialect.phases || data.type !== TOKEN) {
      this.#forward(this.#dialect.phases ? rest : data, origin);
    }
  }

  #pin(origin: string, sessionId: unknown): void {
    showStatus(this.#server, `In use by ${origin}. Keep this window open.`);
    if (this.#needsToken) {
      this.#origin = origin;
      this.#signIn = new TokenSource(
        this.#server,
        this.#outer,
        origin,
        this.#dialect.phases ? sessionId : "",
      );
    } else {
      this.#uplink.open();
      this.#origin = origin;
      this.#uplink.send(this.#statement());
    }
  }

  #forward(body: Body, origin: string): void {
    const frame: BusFrame = { type: "send", address: this.#address, body };
    const { method, id } = this.#dialect.call(body);
    if (!this.#ledger.admit(body)) {
      return;
    }
    const isReply = this.#dialect.phases && body.type !== "MCP_MESSAGE";
    if (isReply && !this.#grants) {
      this.#grants = new SecretStore("grant", this.#server, origin, body.sessionId);
      frame.headers = { grant: this.#grants.get() };
    }
    if (method === "initialize" && this.#uplink.idle) {
      // The window begins anew, and a server takes only one greeting.
      this.#handshakes.delete("initialize");
      this.#handshakes.delete("notifications/initialized");
    }
    try {
      this.#uplink.send(frame);
    } catch (error) {
      this.#ledger.fail(id, -32600, `The message has no JSON form. ${String(error)}`);
      return;
    }
    const kind = isReply ? body.type : method;
    if (typeof kind === "string" && isHandshake(kind) && !this.#handshakes.has(kind)) {
      this.#handshakes.set(kind, frame);
    }
  }

  onFrame({ type, address, body, failureType, failureCode, message = "" }: BusFrame): void {
    if (this.#over) {
      return;
    }
    this.#served ||= failureType === "SESSION_ENDED";
    if (type === "rec" && isRecord(body)) {
      this.#served ||= this.#dialect.answers(body) !== undefined;
      if (address !== REPLAY || body.type === "MCP_SETUP_REQUIRED") {
        this.#toOuter(body);
      }
    } else if (type === "form") {
      showForm(body as Form, this.#origin ?? "", (values) => {
        this.#uplink.send({
          type: values ? "consent" : "decline",
          address: this.#address,
          body: values,
        });
      });
    } else if (type === "grant" && !this.#grants?.set(body as string)) {
      this.#failSetup("CONFIG_ERROR", CANNOT_STORE);
    } else if (type === "err" && (failureCode === 403 || (failureCode === 404 && this.#signIn))) {
      // A stranger is told nothing, not even that it was refused.
      if (this.#signIn || this.#served) {
        this.#refuse(403, "INSUFFICIENT_PERMISSIONS", "OTHER", message);
        this.#refusal = message;
      }
      this.#over = true;
      showStatus(this.#server, message, true);
    } else if (type === "err") {
      console.warn(`Transom: ${message}`);
    }
  }

  #toOuter(body: Body): void {
    if (this.#origin === undefined) {
      if (body.type === "MCP_SETUP_HANDSHAKE" || body.type === "MCP_TRANSPORT_HANDSHAKE") {
        this.#outer.postMessage(body, "*");
      } else {
        showStatus(this.#server, "The page that opened this one did not answer in time.", true);
      }
      return;
    }

    if (body.type === "MCP_SETUP_REQUIRED" && body.reason === "AUTH_EXPIRED") {
      this.#grants?.delete();
    } else if (body.type === "MCP_SETUP_COMPLETE") {
      this.#over = true;
      const error = isRecord(body.error) ? String(body.error.message) : undefined;
      showStatus(this.#server, error ?? "The setup is complete. You can close this window.");
    }
    this.#ledger.pass(body);
  }

  onLost(error: TransomError): void {
    const { code, message } = error;
    if (this.#over) {
      return;
    }
    if (!this.#signIn || !isRefusal(error)) {
      showStatus(this.#server, message, true);
      this.#ledger.failAll(502, message);
      if (this.#phase === "setup") {
        this.#failSetup(typeof code === "string" ? code : "CONFIG_ERROR", message);
      }
      return;
    }
    this.#refuse(Number(code), "AUTH_FAILED", "AUTH_EXPIRED", message);
    if (!this.#dialect.phases) {
      // These dialects have no setup, so the form is here for whoever can see the frame.
      this.#signIn.ask().catch(() => undefined);
    }
  }

  /** Tells a parent that has come with a token, or needs one, why it gets no further. */
  #refuse(code: number, setupError: string, reason: string, message: string): void {
    this.#ledger.failAll(code, message);
    if (this.#phase === "setup") {
      this.#failSetup(setupError, message);
    } else if (this.#dialect.phases) {
      this.#ledger.pass({ type: "MCP_SETUP_REQUIRED", reason, message, canContinue: false });
    }
  }

  #failSetup(code: string, message: string): void {
    if (this.#origin !== undefined) {
      this.#toOuter({
        type: "MCP_SETUP_COMPLETE",
        status: "error",
        displayName: this.#server,
        transportVisibility: { requirement: "hidden" },
        error: { code, message },
      });
    }
  }
}

function isHandshake(kind: string): boolean {
  return ["MCP_TRANSPORT_HANDSHAKE_REPLY", "initialize", "notifications/initialized"].includes(
    kind,
  );
}
