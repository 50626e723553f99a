/**
 * A token, or a function that returns the current one. The function is called again when the token
 * is about to expire.
 */
export type Token = string | (() => string | Promise<string>);

/** Returns the current value of a token, without surrounding whitespace. */
export async function resolveToken(token?: Token): Promise<string | undefined> {
  return (typeof token === "function" ? await token() : token)?.trim();
}
