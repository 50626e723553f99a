/** Why a connection, a handshake, a setup or a call failed. */
export class TransomError extends Error {
  override readonly name = "TransomError";

  /** Each entry of the library has a copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "TransomError";
  }

  /**
   * @param code One of the gateway's numbers, such as 403, or a name such as a setup's error code.
   * @param data More about it, such as `retryAfterMs`.
   */
  constructor(
    readonly code: number | string,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

/** Takes anything that can be thrown, also in another window. */
export function messageOf(error: unknown): string {
  const { message } = Object(error) as { message?: unknown };
  return typeof message === "string"
    ? message
    : typeof error === "string"
      ? error
      : "The handler has failed.";
}
