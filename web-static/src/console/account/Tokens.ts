import { asNumber, asObject, asString, type JsonObject } from "../untypedJson";
import { toLocalTime } from "./settings";

/** A token counts as expired this much earlier, so that no call is refused on its way. */
const EXPIRY_MARGIN_MS = 1000;
/** How long before its expiry a token is renewed. The gateway asks for one 30 s before. */
const RENEWAL_LEAD_MS = 60_000;
/** How long before its expiry the person is asked for a token that cannot be renewed. */
const ASKING_LEAD_MS = 300_000;

/** The person's token for the gateway. The times are by the browser's clock. */
export interface Tokens {
  accessToken: string;
  refreshToken?: string;
  /** When to renew the token, or to ask for another. Infinite if it does not expire. */
  renewAt: number;
  expiresAt: number;
  subject?: string;
  name?: string;
}

/** Reads a token that a person has pasted, with or without the header's words before it. */
export function pastedTokens(text: string): Tokens {
  const accessToken = text.trim().replace(/^(authorization:\s*)?bearer\s+/i, "");
  const claims = claimsOf(accessToken);
  const expiresAt = toLocalTime((asNumber(claims.exp) ?? Infinity) * 1000);
  return { accessToken, ...times(expiresAt, ASKING_LEAD_MS), ...personOf(claims) };
}

/**
 * Reads the issuer's answer. Its lifetime is in whole seconds, so the token may end a second
 * earlier than that says.
 */
export function issuedTokens(
  answer: { access_token: string; refresh_token?: string; id_token?: string; expires_in?: number },
  requestedAt: number,
  previous?: Tokens,
): Tokens {
  const { access_token: accessToken, refresh_token: refreshToken = previous?.refreshToken } =
    answer;
  const claims = claimsOf(accessToken);
  const lifetime = answer.expires_in ?? Number(claims.exp) - Number(claims.iat);
  const expiresAt = Number.isFinite(lifetime)
    ? requestedAt + (lifetime - 1) * 1000
    : toLocalTime((asNumber(claims.exp) ?? Infinity) * 1000);
  const { subject, name } = personOf(claims);
  return {
    accessToken,
    refreshToken,
    ...times(expiresAt, refreshToken ? RENEWAL_LEAD_MS : ASKING_LEAD_MS),
    subject,
    name: personOf(claimsOf(answer.id_token ?? "")).name ?? previous?.name ?? name,
  };
}

/** A token with a short life is renewed when half of it is over. */
function times(expiry: number, lead: number): Pick<Tokens, "renewAt" | "expiresAt"> {
  const expiresAt = expiry - EXPIRY_MARGIN_MS;
  return {
    expiresAt,
    renewAt: expiresAt - Math.min(lead, Math.max(0, expiresAt - Date.now()) / 2),
  };
}

function personOf(claims: JsonObject): Pick<Tokens, "subject" | "name"> {
  const [subject, name] = [claims.sub, claims.name ?? claims.preferred_username ?? claims.email];
  return { subject: asString(subject) || undefined, name: asString(name) || undefined };
}

/** Returns a JWT's claims, unchecked, and none for any other token. */
function claimsOf(token: string): JsonObject {
  try {
    const [, payload = ""] = token.split(".");
    const binary = atob(payload.replaceAll("-", "+").replaceAll("_", "/"));
    const bytes = Uint8Array.from(binary, (character) => character.charCodeAt(0));
    return asObject(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    return {};
  }
}
