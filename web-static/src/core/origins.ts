import { TransomError } from "./TransomError";

/** Returns the check for a list of origins, `https://*.example.com` patterns, or `"*"` spelt out. */
export function originAllowlist(
  origins: readonly string[] | undefined,
): (origin: string) => boolean {
  if (!Array.isArray(origins) || origins.length === 0) {
    throw new TransomError(
      400,
      'Name the origins that may use this page, as { origins: ["https://app.example.com"] }.',
    );
  }
  return matching(origins as string[]);
}

/** Like `allowing`, for a style in which an empty list allows none. */
export function matching(origins: readonly string[]): (origin: string) => boolean {
  const checks = origins.map(normalize).map((pattern) => {
    const [start = "", end] = pattern.split("*");
    return (origin: string) =>
      end === undefined ? origin === start : origin.startsWith(start) && origin.endsWith(end);
  });
  return (origin) => origin !== "null" && checks.some((check) => check(origin));
}

/** Writes an origin or a pattern as browsers send it, or throws if it is none. */
export function normalize(written: string): string {
  const plain = written.replace("://*.", "://");
  const url = URL.canParse(plain) ? new URL(plain) : undefined;
  if (written !== "*" && (!url?.host || url.pathname.length > 1 || /[*%]/.test(url.host))) {
    throw new TransomError(
      400,
      `"${written}" is not an origin. Write a scheme, a host and no path.`,
    );
  }
  return url ? `${url.protocol}//${plain === written ? "" : "*."}${url.host}` : written;
}

/** Some styles let a host stand alone, as `example.com` or `*.example.com`. */
export const withScheme = (written: string): string =>
  written === "*" || written.includes("://") ? written : `https://${written}`;
