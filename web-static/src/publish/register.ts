import { type AddressLease, replyAddressOf } from "../bus/SocketPool";
import { isRpc, type RpcMessage } from "../core/rpc";
import { TransomError } from "../core/TransomError";

/** The address to publish, and who may use it. */
export interface Registration {
  address: string;
  origins: string[];
  principals?: string[];
}

export interface RegistrationListener {
  onMessage(message: RpcMessage): void;
  /** The gateway has ended the publication, or the connection is lost. */
  onEnd(reason: TransomError): void;
}

/** Registers a published name on one socket, and resolves when the gateway has accepted it. */
export function register(
  lease: AddressLease,
  { address, origins, principals }: Registration,
  listener: RegistrationListener,
): Promise<void> {
  return new Promise((resolve, reject) => {
    // Frames that arrive before the acceptance belong to an earlier publication of this name.
    let accepted = false;
    const end = (reason: TransomError) => (accepted ? listener.onEnd(reason) : reject(reason));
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
      }
    };
    lease.socket.send({
      type: "register",
      address,
      replyAddress: replyAddressOf(address),
      headers: { origins: origins.join(" ") },
      body: { principals },
    });
  });
}
