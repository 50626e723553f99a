import type { SocketPool, Lease } from "../bus/SocketPool";
import { backoff } from "../bus/backoff";
import { McpTransport } from "../core/McpTransport";
import { EXPOSED, type Publishable } from "../core/Publishable";
import { CANCELLED, failure, isRequest, isResponse, type Rpc } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { exposedTransport, type Selection } from "./exposedTransport";
import { register } from "./register";

/** How long a publication looks for another node of a cluster. */
const MOVE_MS = 60_000;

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

/**
 * Makes the server behind a transport a server of the gateway, for as long as both last.
 * A cluster lasts for as long as any of its nodes.
 */
export async function publish(
  bus: SocketPool,
  name: string,
  source: Transport | Publishable,
  { origins = [], principals, tools, targetId }: PublishOptions,
): Promise<Publication> {
  const transport =
    EXPOSED in source
      ? exposedTransport(source[EXPOSED](targetId), tools)
      : source instanceof McpTransport
        ? source.guest()
        : source;
  const address = `pub.${name}`;
  let lease: Lease = await bus.lease(address).catch(async (error: unknown) => {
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
  /** The open requests of the gateway, and of the server. */
  const calls = new Set<unknown>();
  const questions = new Set<unknown>();
  const note = (message: Rpc, own: Set<unknown>, others: Set<unknown>) => {
    if (isRequest(message)) {
      own.add(message.id);
    } else if (isResponse(message)) {
      others.delete(message.id);
    } else if (message.method === CANCELLED) {
      own.delete(message.params?.requestId);
    }
  };
  const toGateway = (body: Rpc) => {
    note(body, questions, calls);
    try {
      lease.socket.send({ type: "send", address, body });
    } catch (error) {
      if (isResponse(body)) {
        toGateway(failure(body.id, 502, `The frame's answer has no JSON form. ${String(error)}`));
      }
    }
  };
  const toServer = (message: Rpc) => {
    note(message, calls, questions);
    transport.send(message).catch((error: unknown) => {
      if (isRequest(message)) {
        toGateway(failure(message.id, 502, String(error)));
      }
    });
  };
  const offer = () =>
    register(
      lease,
      { address, origins, principals },
      {
        onMessage: toServer,
        onEnd: (reason) =>
          lease.socket.inCluster && (lease.socket.closed || reason.code === 503)
            ? void move(reason)
            : end(reason),
      },
    );
  /** Its node has gone, and has taken the callers of all that is open with it. */
  const move = async (reason: TransomError) => {
    const deadline = Date.now() + MOVE_MS;
    for (const pause of backoff(over.signal)) {
      lease.release("unregister");
      await pause;
      calls.forEach((requestId) =>
        toServer({ jsonrpc: "2.0", method: CANCELLED, params: { requestId } }),
      );
      questions.forEach((id) => toServer(failure(id, 502, reason.message)));
      try {
        lease = await bus.lease(address);
        if (over.signal.aborted) {
          lease.release("unregister");
        } else {
          await offer();
        }
        return;
      } catch (error) {
        const code = error instanceof TransomError ? error.code : 502;
        if (bus.signal.aborted || code === 401 || code === 403 || Date.now() > deadline) {
          end(error instanceof TransomError ? error : reason);
        }
      }
    }
  };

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
    await Promise.race([offer(), closed]);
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
