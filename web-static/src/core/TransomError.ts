/** The error for a failed connection, handshake, setup or call. */
export class TransomError extends Error {
  override readonly name = "TransomError";

  /**
   * Makes `instanceof` go by name, because each entry of the library has its own copy of this
   * class.
   */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === "TransomError";
  }

  /**
   * @param code One of the gateway's numeric codes, such as 403, or a name such as a setup's error
   * code.
   * @param data Further details, such as `retryAfterMs`.
   */
  constructor(
    readonly code: number | string,
    message: string,
    readonly data?: unknown,
  ) {
    super(message);
  }
}

/** Returns the message of any thrown value, including an error from another window. */
export function messageOf(error: unknown): string {
  const { message } = Object(error) as { message?: unknown };
  return typeof message === "string"
    ? message
    : typeof error === "string"
      ? error
      : "The handler has failed.";
}
