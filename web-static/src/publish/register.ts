import { type AddressLease, replyAddressOf } from "../bus/SocketPool";
import { isRpc, type RpcMessage } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { ApprovalEvent, Approve } from "./Approval";

/** Who may use a publication, and how the gateway treats it. */
export interface RegistrationOptions {
  /**
   * The other origins whose pages may use it. This does not restrict clients that are not pages.
   */
  origins?: string[];
  /** The other principals who may use it: a token's name, `sub:` and a JWT's subject, or `*`. */
  principals?: string[];
  /** Set it to false to turn off the gateway's check of arguments against `inputSchema`. */
  validate?: boolean;
  /** Lets this page ask its person about calls of its tools that the config has under `ask`. */
  approve?: Approve;
}

export interface Registration extends RegistrationOptions {
  /** The browser tab that publishes, for a publication that returns after a reload. */
  tab?: object;
}

export interface RegistrationListener {
  onMessage(message: RpcMessage): void;
  onApproval(event: ApprovalEvent): void;
  /** The gateway has ended the publication, or the connection is lost. */
  onEnd(reason: TransomError): void;
  /** The gateway has dropped a message, for example at its rate limit. */
  onRefused?: () => void;
}

/** Registers a published name on one socket, and resolves when the gateway has accepted it. */
export function register(
  lease: AddressLease,
  address: string,
  { origins = [], principals, validate, approve, tab }: Registration,
  listener: RegistrationListener,
): Promise<void> {
  return new Promise((resolve, reject) => {
    // Frames that arrive before the acceptance belong to an earlier publication of this name.
    let accepted = false;
    const end = (reason: TransomError) => (accepted ? listener.onEnd(reason) : reject(reason));
    if (lease.socket.closed) {
      end(new TransomError(502, "The connection to the gateway was lost."));
    }
    lease.onLost = end;
    lease.onFrame = ({ type, address: to, body, failureType, failureCode = 502, message = "" }) => {
      const isReply = to === replyAddressOf(address);
      if (type === "err" && (isReply || (accepted && failureType === "SESSION_ENDED"))) {
        end(new TransomError(failureCode, message));
      } else if (isReply) {
        accepted = true;
        resolve();
      } else if (accepted && isRpc(body)) {
        listener.onMessage(body);
      } else if (type === "err") {
        listener.onRefused?.();
      } else if (accepted && body) {
        listener.onApproval(body);
      }
    };
    lease.socket.send({
      type: "register",
      address,
      replyAddress: replyAddressOf(address),
      headers: { origins: origins.join(" ") },
      body: { principals, validate, approve: !!approve, tab },
    });
  });
}
