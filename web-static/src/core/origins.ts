import { TransomError } from "./TransomError";

/** Returns the check for a list of origins, `https://*.example.com` patterns, or `"*"` spelt out. */
export function allowing(origins: readonly string[] | undefined): (origin: string) => boolean {
  if (!Array.isArray(origins) || origins.length === 0) {
    throw new TransomError(
      400,
      'Name the origins that may use this page, as { origins: ["https://app.example.com"] }.',
    );
  }
  const checks = (origins as string[]).map((written) => {
    if (written === "*") {
      return () => true;
    }
    const url = URL.canParse(written.replace("://*.", "://"))
      ? new URL(written.replace("://*.", "://"))
      : undefined;
    if (!url?.host || url.pathname.length > 1) {
      throw new TransomError(
        400,
        `"${written}" is not an origin. Write a scheme, a host and no path.`,
      );
    }
    const scheme = `${url.protocol}//`;
    return (origin: string) =>
      written.includes("://*.")
        ? origin.startsWith(scheme) && origin.endsWith(`.${url.host}`)
        : origin === scheme + url.host;
  });
  return (origin) => origin !== "null" && checks.some((check) => check(origin));
}
