import { batch, signal } from "@preact/signals";
import { messageOf } from "../core/TransomError";
import { connect, type Gateway } from "../index";
import { type ServerStatus, type Viewer, watch } from "../watch/index";
import { recordRoundedNumbers } from "./form/exactJson";
import { asObject } from "./untypedJson";

/** The token's key in `sessionStorage`, which survives a reload but not the closing of the tab. */
const TOKEN_KEY = "transom:v1:console:token";
const RECONNECT_DELAY_MS = 2000;

/**
 * The console's connection to the gateway, with the signed-in user and the list of servers. It
 * reconnects after any loss.
 */
export class GatewayConnection {
  readonly state = signal<"connecting" | "needs-token" | "online" | "offline">("connecting");
  /** Why it is offline, or why the token was refused. */
  readonly errorMessage = signal("");
  readonly servers = signal<ServerStatus[]>([]);
  readonly viewer = signal<Viewer>();
  gateway?: Gateway;
  token?: string;

  constructor(
    readonly url: string,
    needsToken: boolean,
  ) {
    this.token = tabStorage()?.getItem(TOKEN_KEY) ?? undefined;
    if (needsToken && this.token === undefined) {
      this.state.value = "needs-token";
    } else {
      void this.#connect();
    }
  }

  signIn(token: string): Promise<void> {
    this.gateway?.close();
    this.gateway = undefined;
    this.token = token;
    this.errorMessage.value = "";
    return this.#connect();
  }

  /**
   * Forgets the token and reloads the page, which drops every session, result, frame and
   * publication.
   */
  signOut(): void {
    tabStorage()?.removeItem(TOKEN_KEY);
    history.replaceState(null, "", location.pathname);
    location.reload();
  }

  async #connect(): Promise<void> {
    const { url, token } = this;
    try {
      this.gateway ??= await connect(url, { token, reviver: recordRoundedNumbers });
      await watch(url, {
        token,
        onServers: (servers, viewer) => this.#handleServers(servers, viewer),
        onClose: (error) => this.#handleLoss(error),
      });
    } catch (error) {
      this.#handleLoss(error);
    }
  }

  #handleServers(servers: ServerStatus[], viewer: Viewer): void {
    if (this.state.value !== "online" && this.token !== undefined) {
      tabStorage()?.setItem(TOKEN_KEY, this.token);
    }
    if (viewer.principal !== (this.viewer.value ?? viewer).principal) {
      location.reload();
      return;
    }
    batch(() => {
      this.servers.value = servers;
      this.viewer.value = viewer;
      this.state.value = "online";
    });
  }

  #handleLoss(error: unknown): void {
    const { code } = asObject(error);
    if (code === 401 || code === 403) {
      tabStorage()?.removeItem(TOKEN_KEY);
      this.errorMessage.value = this.token === undefined ? "" : messageOf(error);
      this.state.value = "needs-token";
    } else {
      this.errorMessage.value = messageOf(error);
      this.state.value = "offline";
      setTimeout(() => void this.#connect(), RECONNECT_DELAY_MS);
    }
  }
}

/**
 * Returns `sessionStorage`, or undefined if the browser blocks it, in which case reading it throws.
 */
function tabStorage(): Storage | undefined {
  try {
    return sessionStorage;
  } catch {
    return undefined;
  }
}
