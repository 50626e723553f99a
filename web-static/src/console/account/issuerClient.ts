// The console as an OAuth client of the gateway's issuer: the code flow with PKCE.
import * as oauth from "oauth4webapi";
import { BASE_URL } from "../../basePath";
import { messageOf } from "../../core/TransomError";
import { CALLBACK_PATH } from "../sign-in/authorization";
import { issuer } from "./settings";
import { issuedTokens, type Tokens } from "./Tokens";

const TIMEOUT_MS = 15_000;

/** What the callback needs to know of an authorization request. */
export interface Secrets {
  state: string;
  verifier: string;
}

function client() {
  if (!issuer?.metadata) {
    throw new Error(
      "The gateway cannot use its issuer's metadata. Its log says why. Reload this page to try again.",
    );
  }
  const { metadata, clientId, audience, gatewayUrl } = issuer;
  // RFC 8707's `resource` must be a URI. Issuers that know other audiences take `audience`.
  const resource = audience ?? gatewayUrl ?? "";
  const target = { ...(URL.canParse(resource) && { resource }), ...(audience && { audience }) };
  const options = {
    additionalParameters: target,
    signal: AbortSignal.timeout(TIMEOUT_MS),
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- The gateway allows http only on loopback.
    [oauth.allowInsecureRequests]: true,
  };
  // The ID token gives only a name to show, so a wrong clock in the browser must not refuse it.
  const self = { client_id: clientId, [oauth.clockTolerance]: 86_400 };
  return { metadata, self, target, options, scopes: issuer.scopes };
}

const redirectUri = () => BASE_URL + CALLBACK_PATH;

/** Makes the URL at which the person signs in. With `forceLogin` the issuer asks who they are. */
export async function authorizationRequest(forceLogin: boolean): Promise<Secrets & { url: URL }> {
  const { metadata, self, target, scopes } = client();
  const supported = metadata.scopes_supported;
  const isOpenId = "id_token_signing_alg_values_supported" in metadata;
  const scope = new Set([
    ...(isOpenId ? ["openid"] : []),
    ...["profile", "offline_access"].filter((name) => supported?.includes(name)),
    ...scopes,
  ]);
  // OpenID Connect gives offline_access only with consent.
  const prompt = [forceLogin && "login", scope.has("offline_access") && "consent"].filter(Boolean);
  const [state, verifier] = [oauth.generateRandomState(), oauth.generateRandomCodeVerifier()];
  const url = new URL(metadata.authorization_endpoint ?? "");
  const parameters = {
    response_type: "code",
    client_id: self.client_id,
    redirect_uri: redirectUri(),
    scope: [...scope].join(" "),
    prompt: prompt.join(" "),
    state,
    code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
    code_challenge_method: "S256",
    ...target,
  };
  Object.entries(parameters).forEach(([name, value]) => value && url.searchParams.set(name, value));
  return { url, state, verifier };
}

/** Exchanges the callback's query for tokens. */
export async function exchangeCode(query: string, { state, verifier }: Secrets): Promise<Tokens> {
  const { metadata, self, options } = client();
  const requestedAt = Date.now();
  try {
    const answer = oauth.validateAuthResponse(metadata, self, new URLSearchParams(query), state);
    const response = await oauth.authorizationCodeGrantRequest(
      metadata,
      self,
      oauth.None(),
      answer,
      redirectUri(),
      verifier,
      options,
    );
    return issuedTokens(
      await oauth.processAuthorizationCodeResponse(metadata, self, response),
      requestedAt,
    );
  } catch (error) {
    throw explained(error);
  }
}

/** Returns new tokens, or nothing if the issuer has ended the sign-in. Throws if it does not say. */
export async function refresh(previous: Tokens): Promise<Tokens | undefined> {
  const { metadata, self, options } = client();
  const requestedAt = Date.now();
  try {
    const response = await oauth.refreshTokenGrantRequest(
      metadata,
      self,
      oauth.None(),
      previous.refreshToken ?? "",
      options,
    );
    const answer = await oauth.processRefreshTokenResponse(metadata, self, response);
    return issuedTokens(answer, requestedAt, previous);
  } catch (error) {
    if (isRefusal(error)) {
      return undefined;
    }
    throw explained(error);
  }
}

/** Asks the issuer to revoke a refresh token, without waiting for its answer. */
export function revoke(refreshToken: string): void {
  const { metadata, self, options } = client();
  oauth
    .revocationRequest(metadata, self, oauth.None(), refreshToken, {
      ...options,
      additionalParameters: {},
      // The page reloads next.
      [oauth.customFetch]: (url, request) => fetch(url, { ...request, keepalive: true }),
    })
    .catch(() => undefined);
}

const isRefusal = (error: unknown) =>
  (error instanceof oauth.ResponseBodyError ||
    error instanceof oauth.WWWAuthenticateChallengeError) &&
  [400, 401, 403].includes(error.status);

function explained(error: unknown): Error {
  const name = `The issuer ${issuer?.url ?? ""}`;
  if (
    error instanceof oauth.AuthorizationResponseError ||
    error instanceof oauth.ResponseBodyError
  ) {
    const reason = [error.error, error.error_description].filter(Boolean).join(": ");
    return new Error(`${name} has refused the sign-in (${reason}).`);
  } else if (error instanceof TypeError || error instanceof DOMException) {
    return new Error(
      `${name} cannot be reached, or does not allow requests from ${location.origin}.`,
    );
  }
  return new Error(`${name} gave an answer that the console cannot use: ${messageOf(error)}.`);
}
