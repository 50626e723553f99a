/** A token, or a function that gives the current one. It is called again when that is about to expire. */
export type Token = string | (() => string | Promise<string>);

export async function resolveToken(token?: Token): Promise<string | undefined> {
  return (typeof token === "function" ? await token() : token)?.trim();
}
