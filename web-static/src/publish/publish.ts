import type { SocketPool, AddressLease } from "../bus/SocketPool";
import { backoff } from "../bus/backoff";
import { McpTransport } from "../core/McpTransport";
import { EXPOSED, type Publishable } from "../core/Publishable";
import { CANCELLED, errorResponse, isRequest, isResponse, type RpcMessage } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { exposedTransport, type ToolSelection } from "./exposedTransport";
import { register } from "./register";

/** How long a publication tries to reach another node of a cluster. */
const FAILOVER_TIMEOUT_MS = 60_000;

/** The options of `gateway.publish`. */
export interface PublishOptions {
  /**
   * The other origins whose pages may use it. This does not restrict clients that are not pages.
   */
  origins?: string[];
  /** The other principals who may use it: a token's name, `sub:` and a JWT's subject, or `*`. */
  principals?: string[];
  /** For a frame of the toolkit: the only functions to publish, as names or with descriptions. */
  tools?: ToolSelection;
  /** For a Parley: the target to publish. The default is the first that is connected. */
  targetId?: string;
}

/** A server that this page has published. */
export interface Publication {
  /** Its Streamable HTTP endpoint. */
  readonly url: string;
  /** Resolves when the publication ends: with the reason, or with undefined after `close`. */
  readonly closed: Promise<TransomError | undefined>;
  /** Withdraws it. A frame stays open, and any other transport is closed. */
  close(): void;
}

/**
 * Publishes a transport's server on the gateway, until the transport or the gateway closes. In a
 * cluster, the publication moves to another node when its node is gone.
 */
export async function publish(
  pool: SocketPool,
  name: string,
  source: Transport | Publishable,
  { origins = [], principals, tools, targetId }: PublishOptions,
): Promise<Publication> {
  const transport =
    EXPOSED in source
      ? exposedTransport(source[EXPOSED](targetId), tools)
      : source instanceof McpTransport
        ? source.share()
        : source;
  const address = `pub.${name}`;
  let lease: AddressLease = await pool.lease(address).catch(async (error: unknown) => {
    await transport.close();
    throw error;
  });
  const ended = new AbortController();
  const closed = new Promise<TransomError | undefined>((resolve) => {
    ended.signal.onabort = () =>
      resolve(ended.signal.reason instanceof TransomError ? ended.signal.reason : undefined);
  });
  const end = (reason?: TransomError) => {
    if (!ended.signal.aborted) {
      ended.abort(reason);
      lease.release("unregister");
      void transport.close();
    }
  };
  /** The ids of the open requests in each direction. */
  const gatewayRequests = new Set<unknown>();
  const serverRequests = new Set<unknown>();
  const trackRequest = (
    message: RpcMessage,
    senderRequests: Set<unknown>,
    receiverRequests: Set<unknown>,
  ) => {
    if (isRequest(message)) {
      senderRequests.add(message.id);
    } else if (isResponse(message)) {
      receiverRequests.delete(message.id);
    } else if (message.method === CANCELLED) {
      senderRequests.delete(message.params?.requestId);
    }
  };
  const toGateway = (body: RpcMessage) => {
    trackRequest(body, serverRequests, gatewayRequests);
    try {
      lease.socket.send({ type: "send", address, body });
    } catch (error) {
      if (isResponse(body)) {
        toGateway(
          errorResponse(body.id, 502, `The frame's answer has no JSON form. ${String(error)}`),
        );
      }
    }
  };
  const toServer = (message: RpcMessage) => {
    trackRequest(message, gatewayRequests, serverRequests);
    transport.send(message).catch((error: unknown) => {
      if (isRequest(message)) {
        toGateway(errorResponse(message.id, 502, String(error)));
      }
    });
  };
  const registerName = () =>
    register(
      lease,
      { address, origins, principals },
      {
        onMessage: toServer,
        onEnd: (reason) =>
          lease.socket.inCluster && (lease.socket.closed || reason.code === 503)
            ? void failOver(reason)
            : end(reason),
      },
    );
  /**
   * Registers again on another node. The callers of all open requests were lost with the old one.
   */
  const failOver = async (reason: TransomError) => {
    const deadline = Date.now() + FAILOVER_TIMEOUT_MS;
    for (const delay of backoff(ended.signal)) {
      lease.release("unregister");
      await delay;
      gatewayRequests.forEach((requestId) =>
        toServer({ jsonrpc: "2.0", method: CANCELLED, params: { requestId } }),
      );
      serverRequests.forEach((id) => toServer(errorResponse(id, 502, reason.message)));
      try {
        lease = await pool.lease(address);
        if (ended.signal.aborted) {
          lease.release("unregister");
        } else {
          await registerName();
        }
        return;
      } catch (error) {
        const code = error instanceof TransomError ? error.code : 502;
        if (pool.signal.aborted || code === 401 || code === 403 || Date.now() > deadline) {
          end(error instanceof TransomError ? error : reason);
        }
      }
    }
  };

  lease.onLost = end;
  transport.onmessage = (message) => !ended.signal.aborted && toGateway(message);
  transport.onclose = () => end(new TransomError(502, "The published transport has closed."));
  if ("document" in globalThis) {
    addEventListener("pagehide", () => end(new TransomError(502, "The page has been left.")), {
      signal: ended.signal,
    });
  }

  try {
    await transport.start();
    ended.signal.throwIfAborted();
    await Promise.race([registerName(), closed]);
    ended.signal.throwIfAborted();
  } catch (error) {
    end();
    throw error;
  }
  return {
    url: new URL(`mcp/${encodeURIComponent(name)}`, pool.gateway).href,
    closed,
    close: () => end(),
  };
}
