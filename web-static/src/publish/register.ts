import { type Lease, replyTo } from "../bus/SocketPool";
import { isRpc, type Rpc } from "../core/rpc";
import { TransomError } from "../core/TransomError";

export interface Offer {
  address: string;
  origins: string[];
  principals?: string[];
}

export interface Registrant {
  onMessage(message: Rpc): void;
  /** The gateway has ended the publication, or the connection is lost. */
  onEnd(reason: TransomError): void;
}

/** Offers a name on one socket, and resolves when the gateway has accepted it. */
export function register(
  lease: Lease,
  { address, origins, principals }: Offer,
  registrant: Registrant,
): Promise<void> {
  return new Promise((resolve, reject) => {
    // What comes before the acceptance was meant for an earlier publication of this name.
    let live = false;
    const end = (reason: TransomError) => (live ? registrant.onEnd(reason) : reject(reason));
    lease.onLost = end;
    lease.onFrame = ({ type, address: to, body, failureType, failureCode = 502, message = "" }) => {
      const isReply = to === replyTo(address);
      if (type === "err" && (isReply || (live && failureType === "SESSION_ENDED"))) {
        end(new TransomError(failureCode, message));
      } else if (isReply) {
        live = true;
        resolve();
      } else if (live && isRpc(body)) {
        registrant.onMessage(body);
      }
    };
    lease.socket.send({
      type: "register",
      address,
      replyAddress: replyTo(address),
      headers: { origins: origins.join(" ") },
      body: { principals },
    });
  });
}
