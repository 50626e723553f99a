import { type Bus, replyTo } from "../bus/Bus";
import { Connection } from "../core/Connection";
import { EXPOSED, type Publishable } from "../core/exposed";
import { failure, isRequest, isResponse, isRpc, type Rpc } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { exposedTransport, type Selection } from "./exposedTransport";

export interface PublishOptions {
  /** The other origins whose pages may use it. Clients that are no page always may. */
  origins?: string[];
  /** The other principals who may use it: a token's name, `sub:` and a JWT's subject, or `*`. */
  principals?: string[];
  /** For a frame of the toolkit: the only functions to publish, as names or with what describes them. */
  tools?: Selection;
  /** For a Parley: the target to publish. The default is the first that is connected. */
  targetId?: string;
}

export interface Publication {
  /** Its Streamable HTTP endpoint. */
  readonly url: string;
  /** Resolves when it has ended, with the reason unless that was `close`. */
  readonly closed: Promise<TransomError | undefined>;
  /** Withdraws it. A frame stays open, and any other transport is closed. */
  close(): void;
}

/** Makes the server behind a transport a server of the gateway, for as long as both last. */
export async function publish(
  bus: Bus,
  name: string,
  source: Transport | Publishable,
  { origins = [], principals, tools, targetId }: PublishOptions,
): Promise<Publication> {
  const transport =
    EXPOSED in source
      ? exposedTransport(source[EXPOSED](targetId), tools)
      : source instanceof Connection
        ? source.guest()
        : source;
  const address = `pub.${name}`;
  const lease = await bus.lease(address).catch(async (error: unknown) => {
    await transport.close();
    throw error;
  });
  const over = new AbortController();
  const closed = new Promise<TransomError | undefined>((resolve) => {
    over.signal.onabort = () =>
      resolve(over.signal.reason instanceof TransomError ? over.signal.reason : undefined);
  });
  const end = (reason?: TransomError) => {
    if (!over.signal.aborted) {
      over.abort(reason);
      lease.release("unregister");
      void transport.close();
    }
  };
  const toGateway = (body: Rpc) => {
    try {
      lease.socket.send({ type: "send", address, body });
    } catch (error) {
      if (isResponse(body)) {
        toGateway(failure(body.id, 502, `The frame's answer has no JSON form. ${String(error)}`));
      }
    }
  };
  const toServer = (message: Rpc) =>
    transport.send(message).catch((error: unknown) => {
      if (isRequest(message)) {
        toGateway(failure(message.id, 502, String(error)));
      }
    });

  const accepted = new Promise<void>((resolve) => {
    // What comes before the acceptance was meant for an earlier publication of this name.
    let live = false;
    lease.onFrame = ({ type, address: to, body, failureType, failureCode = 502, message = "" }) => {
      const isReply = to === replyTo(address);
      if (type === "err" && (isReply || (live && failureType === "SESSION_ENDED"))) {
        end(new TransomError(failureCode, message));
      } else if (isReply) {
        live = true;
        resolve();
      } else if (live && isRpc(body)) {
        void toServer(body);
      }
    };
  });
  lease.onLost = end;
  transport.onmessage = (message) => !over.signal.aborted && toGateway(message);
  transport.onclose = () => end(new TransomError(502, "The published transport has closed."));
  if ("document" in globalThis) {
    addEventListener("pagehide", () => end(new TransomError(502, "The page has been left.")), {
      signal: over.signal,
    });
  }

  try {
    await transport.start();
    over.signal.throwIfAborted();
    lease.socket.send({
      type: "register",
      address,
      replyAddress: replyTo(address),
      headers: { origins: origins.join(" ") },
      body: { principals },
    });
    await Promise.race([accepted, closed]);
    over.signal.throwIfAborted();
  } catch (error) {
    end();
    throw error;
  }
  return {
    url: new URL(`mcp/${encodeURIComponent(name)}`, bus.gateway).href,
    closed,
    close: () => end(),
  };
}
