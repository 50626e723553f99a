import { batch, signal } from "@preact/signals";
import { messageOf } from "../core/TransomError";
import { connect, type Gateway } from "../index";
import { type ServerStatus, type Viewer, watch } from "../watch/index";
import { recordRoundedNumbers } from "./form/exactJson";
import { asObject } from "./untypedJson";

/** In `sessionStorage`, so it outlasts a reload and not the tab. */
const TOKEN_KEY = "transom:v1:console:token";
const RECONNECT_DELAY_MS = 2000;

/** The console's connection to the gateway, and who it is there. It comes back after any loss. */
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

  /** A reload leaves nothing of the person behind: no session, result, frame or publication. */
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

/** A browser that blocks storage throws at its mere mention. */
function tabStorage(): Storage | undefined {
  try {
    return sessionStorage;
  } catch {
    return undefined;
  }
}
