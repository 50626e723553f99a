/** Why a connection, a handshake or a setup failed. */
export class TransomError extends Error {
  override readonly name = "TransomError";

  /** @param code One of the gateway's numbers, such as 403, or a setup's error code. */
  constructor(
    readonly code: number | string,
    message: string,
  ) {
    super(message);
  }
}
