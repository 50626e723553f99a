import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

/** The scopes of every resource. The server of oauthServers.ts wants the first, or both. */
const RESOURCE_SCOPES = ["mcp", "notes:write"];
const DAY = 86_400;

/** The metadata of a public client for a gateway's console. */
export const consoleClient = (gatewayUrl, id = "console") => ({
  client_id: id,
  token_endpoint_auth_method: "none",
  grant_types: ["authorization_code", "refresh_token"],
  redirect_uris: [`${gatewayUrl}/oauth/callback`],
});

/**
 * Starts oidc-provider on loopback. It registers clients beside those in `clients`, and gives JWT
 * access tokens for any `resource`. A refresh token works once, and a second use ends the grant.
 * Every account exists: "ada" has the name "Ada Tester".
 */
export async function startOidcProvider({ clients = [], ...settings } = {}) {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const grants = new Map();
  const issuer = {
    url: `http://127.0.0.1:${port}`,
    /** The lifetime of the access tokens that are issued from now on. */
    accessSeconds: 600,
    refreshSeconds: DAY,
    /** Whether a client gets refresh tokens, or "offline_access" for only with that scope. */
    refreshTokens: true,
    /** Makes it answer 503. */
    down: false,
    ...settings,
    refreshes: 0,
    registrations: 0,
    /** How many grants have ended by a revocation, or by a second use of a token. */
    revocations: 0,
    /** The `error` of each token request that it has refused. */
    refusals: [],
    /** Every access token and refresh token that it has issued, to check that none leaks. */
    tokens: [],
    /** Ends an account's grants, so that its refresh tokens stop working. */
    async revoke(account) {
      const ids = [...grants].filter(([, owner]) => owner === account).map(([id]) => id);
      await Promise.all(ids.map((id) => provider.Grant.adapter.destroy(id)));
    },
    stop: () => server.close().closeAllConnections(),
  };
  const provider = new Provider(issuer.url, configuration(issuer, clients, port));
  provider.on("grant.saved", ({ jti, accountId }) => grants.set(jti, accountId));
  provider.on("registration_create.success", () => issuer.registrations++);
  provider.on("grant.revoked", () => issuer.revocations++);
  provider.on("grant.error", (_, { error }) => issuer.refusals.push(error));
  provider.on("grant.success", ({ oidc, body }) => {
    issuer.refreshes += Number(oidc.params.grant_type === "refresh_token");
    issuer.tokens.push(...[body.access_token, body.refresh_token].filter(Boolean));
  });
  const handle = provider.callback();
  server.on("request", (request, response) => {
    if (issuer.down) {
      response.writeHead(503).end();
    } else if (request.url.startsWith("/interaction/")) {
      interact(provider, request, response).catch((error) =>
        response.writeHead(400, { "Content-Type": "text/plain" }).end(String(error)),
      );
    } else {
      handle(request, response);
    }
  });
  return issuer;
}

function configuration(issuer, clients, port) {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return {
    clients,
    jwks: { keys: [privateKey.export({ format: "jwk" })] },
    // Cookies ignore ports, and a test may run two providers.
    cookies: {
      keys: [randomUUID()],
      names: { session: `session${port}`, interaction: `login${port}`, resume: `resume${port}` },
    },
    scopes: ["openid", "offline_access", ...RESOURCE_SCOPES],
    claims: { openid: ["sub"], profile: ["name"] },
    findAccount: (_, sub) => ({
      accountId: sub,
      claims: () => ({ sub, name: `${sub[0].toUpperCase()}${sub.slice(1)} Tester` }),
    }),
    features: {
      devInteractions: { enabled: false },
      // Its pages would load a font from another host.
      rpInitiatedLogout: { enabled: false },
      clientCredentials: { enabled: true },
      registration: { enabled: true },
      revocation: { enabled: true, allowedPolicy: () => true },
      resourceIndicators: {
        getResourceServerInfo: (_, resource) => ({
          audience: resource,
          scope: RESOURCE_SCOPES.join(" "),
          accessTokenFormat: "jwt",
        }),
      },
    },
    clientBasedCORS: (_, origin, { redirectUris }) =>
      redirectUris.some((uri) => new URL(uri).origin === origin),
    issueRefreshToken: (_, client, code) =>
      client.grantTypeAllowed("refresh_token") &&
      (issuer.refreshTokens === true || code.scopes.has(issuer.refreshTokens)),
    rotateRefreshToken: true,
    ttl: {
      AccessToken: () => issuer.accessSeconds,
      ClientCredentials: () => issuer.accessSeconds,
      RefreshToken: () => issuer.refreshSeconds,
      ...{ IdToken: DAY, Grant: DAY, Interaction: DAY, Session: DAY },
    },
    renderError(context, { error, error_description }) {
      context.type = "text";
      context.body = `${error}: ${error_description}`;
    },
  };
}

const LOGIN_PAGE = `<!doctype html><title>Test issuer</title><link rel="icon" href="data:,">
<form method="post"><label>Account <input name="account"></label>
<button>Approve</button> <button name="deny" value="1">Deny</button></form>`;

/** Logs in and consents in one step. A browser that is logged in keeps its account. */
async function interact(provider, request, response) {
  const { params, session, grantId } = await provider.interactionDetails(request, response);
  if (request.method === "GET") {
    return response.writeHead(200, { "Content-Type": "text/html" }).end(LOGIN_PAGE);
  }
  const form = new URLSearchParams((await request.toArray()).join(""));
  if (form.has("deny")) {
    const denial = { error: "access_denied", error_description: "The person said no" };
    return provider.interactionFinished(request, response, denial);
  }
  const accountId = params.prompt?.includes("login")
    ? form.get("account")
    : (session?.accountId ?? form.get("account"));
  const grant =
    (accountId === session?.accountId && grantId && (await provider.Grant.find(grantId))) ||
    new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope ?? "");
  for (const resource of [params.resource ?? []].flat()) {
    grant.addResourceScope(resource, params.scope ?? "");
  }
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, result);
}

/** Approves on the provider's login page, which a page of the browser is showing or is about to. */
export async function approveAs(page, account) {
  await page.getByLabel("Account").fill(account);
  await page.getByRole("button", { name: "Approve" }).click();
}
