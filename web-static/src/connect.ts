import { gatewayUrl } from "./bus/gatewayUrl";
import { SocketPool } from "./bus/SocketPool";
import { busMessenger } from "./bus/busMessenger";
import type { Reviver } from "./bus/Reviver";
import { McpTransport } from "./core/McpTransport";
import type { Publishable } from "./core/Publishable";
import type { Token } from "./core/Token";
import { TransomError } from "./core/TransomError";
import type { Transport } from "./core/Transport";
import { phases } from "./dialects/phases";
import { attachFrame, isSetupRequired } from "./frames/openFrame";
import { type Publication, publish, type PublishOptions } from "./publish/publish";

/** The options of `connect`. */
export interface ConnectOptions {
  /** The token for a gateway that has `tokens` or an `issuer`. It is sent inside the socket. */
  token?: Token;
  /**
   * Passed to `JSON.parse` for every incoming frame, for example to keep numbers that a double
   * cannot hold.
   */
  reviver?: Reviver;
}

/** The options of `gateway.transport`. */
export interface TransportOptions {
  /** Where to show the setup page, if the server needs one. By default it is a modal dialog. */
  container?: Element;
  /** Identifies the user's setup. By default one id for each server is kept in `localStorage`. */
  sessionId?: string;
}

/** A connection to a gateway. */
export interface Gateway {
  /** Returns a transport to a server of the gateway. Each is a session of its own. */
  transport(server: string, options?: TransportOptions): Transport;
  /**
   * Publishes a transport's server, or the functions of a frame in any API style of the toolkit, as
   * a server of the gateway.
   */
  publish(
    name: string,
    source: Transport | Publishable,
    options?: PublishOptions,
  ): Promise<Publication>;
  /** Closes the connection, with its transports and its publications. */
  close(): void;
}

/**
 * Connects to the gateway at `url`, over a WebSocket or else over xhr. It reconnects automatically.
 */
export async function connect(
  url: string | URL,
  { token, reviver }: ConnectOptions = {},
): Promise<Gateway> {
  const pool = new SocketPool(gatewayUrl(url), token, reviver);
  await pool.addSocket();
  return {
    transport: (server, options = {}) =>
      new McpTransport((self) => establish(self, pool, server, options)),
    publish: (name, source, options = {}) => publish(pool, name, source, options),
    close: () => pool.close(new TransomError(502, "The connection to the gateway was closed.")),
  };
}

/**
 * Attaches a transport to a server of the gateway.
 *
 * A server that needs the user's inputs is reached through the gateway's frame page, which keeps
 * the grant where this page cannot read it. Any other server is reached directly on the event bus,
 * where the session id does not matter.
 */
async function establish(
  transport: McpTransport,
  pool: SocketPool,
  server: string,
  options: TransportOptions,
): Promise<void> {
  pool.signal.addEventListener("abort", () => void transport.close(), {
    signal: transport.signal,
  });
  try {
    await transport.attach(await busMessenger(pool, server), phases("direct"));
  } catch (error) {
    if (!isSetupRequired(error)) {
      throw error;
    }
    await attachFrame(transport, new URL(`frame/${encodeURIComponent(server)}`, pool.gateway), {
      ...options,
      token: pool.token,
    });
  }
}
