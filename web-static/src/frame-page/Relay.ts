import type { Frame } from "../bus/Frame";
import { isRecord } from "../core/isRecord";
import type { TransomError } from "../core/TransomError";
import type { Body, Dialect } from "./dialects";
import { GrantStore } from "./GrantStore";
import { Uplink, type UplinkListener } from "./Uplink";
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
export class Relay implements UplinkListener {
  readonly #server: string;
  readonly #address: string;
  readonly #dialect: Dialect;
  readonly #outer: Window;
  readonly #phase: "setup" | "transport";
  readonly #uplink = new Uplink(this);
  /** The ids of the calls that wait for an answer. */
  readonly #pending: unknown[] = [];
  /** The handshakes so far, by kind, for a new connection to go through again. */
  readonly #handshakes = new Map<string, Frame>();
  #origin?: string;
  #grants?: GrantStore;
  #over = false;

  constructor(server: string, dialect: Dialect, outer: Window, phase: "setup" | "transport") {
    this.#server = server;
    this.#address = `mcp.${server}`;
    this.#dialect = dialect;
    this.#outer = outer;
    this.#phase = dialect.phases ? phase : "transport";
  }

  start(): void {
    addEventListener("message", (event) => this.#fromOuter(event));
    showStatus(this.#server, "Waiting for the page that opened this one.");
    this.#uplink.open();
    this.#announce(ANNOUNCEMENTS);
  }

  /** A Parley parent listens only after `load`, so once is not enough. */
  #announce(times: number): void {
    const announcement = this.#dialect.announcement?.();
    if (announcement && this.#origin === undefined && times > 0) {
      this.#outer.postMessage(announcement, "*");
      setTimeout(() => this.#announce(times - 1), ANNOUNCE_MS);
    }
  }

  preamble(): Frame[] {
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

  #statement(): Frame {
    return { type: "parent", address: this.#address, headers: { origin: this.#origin } };
  }

  #fromOuter({ source, origin, data }: MessageEvent<unknown>): void {
    const pinned = this.#origin ?? origin;
    if (
      this.#over ||
      source !== this.#outer ||
      origin !== pinned ||
      !isRecord(data) ||
      !this.#dialect.accepts(data)
    ) {
      return;
    }
    if (this.#origin === undefined) {
      this.#uplink.open();
      this.#origin = origin;
      this.#uplink.send(this.#statement());
      showStatus(this.#server, `In use by ${origin}. Keep this window open.`);
    }
    this.#forward(data, origin);
  }

  #forward(body: Body, origin: string): void {
    const frame: Frame = { type: "send", address: this.#address, body };
    const { method, id, params } = this.#dialect.call(body);
    const isReply = this.#dialect.phases && body.type !== "MCP_MESSAGE";
    if (isReply && !this.#grants) {
      this.#grants = new GrantStore(this.#server, origin, body.sessionId);
      frame.headers = { grant: this.#grants.get() };
    }
    try {
      this.#uplink.send(frame);
    } catch (error) {
      this.#fail([id], -32600, `The message has no JSON form. ${String(error)}`);
      return;
    }
    const kind = isReply ? body.type : method;
    if (typeof kind === "string" && isHandshake(kind) && !this.#handshakes.has(kind)) {
      this.#handshakes.set(kind, frame);
    }
    if (method === "notifications/cancelled" && isRecord(params)) {
      this.#settle(params.requestId);
    }
    if (id !== undefined) {
      this.#pending.push(id);
    }
  }

  #settle(id: unknown): void {
    const index = this.#pending.indexOf(id);
    if (index >= 0) {
      this.#pending.splice(index, 1);
    }
  }

  onFrame({ type, address, body, failureCode, message = "" }: Frame): void {
    if (this.#over) {
      return;
    }
    if (type === "rec" && isRecord(body)) {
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
      this.#failSetup(
        "CONFIG_ERROR",
        "The browser lets the gateway's frame store nothing. Allow site data for it.",
      );
    } else if (type === "err" && failureCode === 403) {
      // A stranger is told nothing, not even that it was refused.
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
    this.#settle(this.#dialect.answers(body));
    if (body.type === "MCP_SETUP_REQUIRED" && body.reason === "AUTH_EXPIRED") {
      this.#grants?.delete();
    } else if (body.type === "MCP_SETUP_COMPLETE") {
      this.#over = true;
      const error = isRecord(body.error) ? String(body.error.message) : undefined;
      showStatus(this.#server, error ?? "The setup is complete. You can close this window.");
    }
    this.#outer.postMessage(body, this.#origin);
  }

  onLost({ message }: TransomError): void {
    if (this.#over) {
      return;
    }
    showStatus(this.#server, message, true);
    if (this.#phase === "setup") {
      this.#failSetup("CONFIG_ERROR", message);
    } else {
      this.#fail(this.#pending.splice(0), 502, message);
    }
  }

  #fail(ids: unknown[], code: number, message: string): void {
    for (const id of ids) {
      if (id !== undefined && this.#origin !== undefined) {
        this.#outer.postMessage(this.#dialect.failure(id, code, message), this.#origin);
      }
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
