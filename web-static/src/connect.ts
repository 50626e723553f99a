import { Bus } from "./bus/Bus";
import { framePeer } from "./frames/framePeer";
import { hidden, visible } from "./frames/mounts";
import { SETUP_REQUIRED, setupHandshake, transportHandshake } from "./handshakes";
import type { OpenPeer, Peer } from "./Peer";
import { type Establish, PeerTransport } from "./PeerTransport";
import { sessionId } from "./sessionId";
import { TransomError } from "./TransomError";
import type { Transport } from "./Transport";

export interface TransportOptions {
  /** Where to show the setup page, if the server needs one. By default it is a modal dialog. */
  container?: Element;
  /** Names the person's setup. By default one id for each server is kept in `localStorage`. */
  sessionId?: string;
}

/** A connection to a gateway. */
export interface Gateway {
  /** Returns a transport to a configured server. Each is a session of its own. */
  transport(server: string, options?: TransportOptions): Transport;
  /** Closes the connection and all of its transports. */
  close(): void;
}

/** Connects to the gateway at `url`, over a WebSocket or else over xhr. */
export async function connect(url: string | URL): Promise<Gateway> {
  const bus = new Bus(baseOf(url));
  await bus.dial();
  const closed = new AbortController();
  return {
    transport: (server, options = {}) =>
      new PeerTransport(establish(bus, server, options), closed.signal),
    close() {
      closed.abort(new TransomError(502, "The connection to the gateway was closed."));
      bus.close();
    },
  };
}

function baseOf(url: string | URL): URL {
  const base = new URL(url, "location" in globalThis ? location.href : undefined);
  if (!/^https?:$/.test(base.protocol)) {
    throw new TransomError(400, `Give the gateway's http or https URL, and not ${String(url)}.`);
  }
  return new URL(base.origin + base.pathname.replace(/\/*$/, "/"));
}

/**
 * A server that needs a person's inputs is reached through the gateway's frame page, which keeps
 * the grant where this page cannot read it. Any other is reached on the bus.
 */
function establish(bus: Bus, server: string, options: TransportOptions): Establish {
  return async (listener, signal) => {
    const attempt = (open: OpenPeer, id: string): Promise<Peer | undefined> =>
      transportHandshake(open, id, signal, listener).catch((error: unknown) => {
        if (error instanceof TransomError && error.code === SETUP_REQUIRED) {
          return undefined;
        }
        throw error;
      });

    // A server that needs no setup accepts any id.
    const direct = await attempt(await bus.reserve(server), "direct");
    if (direct) {
      return direct;
    }
    const id = options.sessionId ?? sessionId(bus.gateway, server);
    const page = new URL(`frame/${encodeURIComponent(server)}`, bus.gateway);
    const granted = await attempt(framePeer(page, hidden), id);
    if (granted) {
      return granted;
    }
    const form = framePeer(new URL("#setup", page), visible(`Set up ${server}`, options.container));
    await setupHandshake(form, id, signal);
    return transportHandshake(framePeer(page, hidden), id, signal, listener);
  };
}
