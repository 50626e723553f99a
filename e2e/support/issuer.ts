import { constants, generateKeyPairSync, randomUUID, sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";

export const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });

const KINDS = {
  RS256: ["rsa", { modulusLength: 2048 }, "sha256", {}],
  PS384: [
    "rsa",
    { modulusLength: 2048 },
    "sha384",
    { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 48 },
  ],
  ES256: ["ec", { namedCurve: "P-256" }, "sha256", { dsaEncoding: "ieee-p1363" }],
  EdDSA: ["ed25519", {}, null, {}],
};

export function newKey(alg = "ES256") {
  const [type, shape, hash, options] = KINDS[alg];
  const { publicKey, privateKey } = generateKeyPairSync(type, shape);
  const kid = randomUUID();
  return {
    jwk: { ...publicKey.export({ format: "jwk" }), kid },
    publicKey,
    sign(claims, header = {}) {
      const text = `${encode({ alg, kid, typ: "at+jwt", ...header })}.${encode(claims)}`;
      return `${text}.${sign(hash, Buffer.from(text), { key: privateKey, ...options }).toString("base64url")}`;
    },
  };
}

/**
 * Starts an authorization server that has RFC 8414's metadata, a JWKS, and the grant for client
 * credentials.
 */
export async function startIssuer(audience) {
  const server = createServer(async (request, response) => {
    const form = new URLSearchParams((await request.toArray()).join(""));
    const documents = {
      "/.well-known/oauth-authorization-server/realm": () => ({
        issuer: issuer.url,
        jwks_uri: `${issuer.url}/keys`,
        authorization_endpoint: `${issuer.url}/authorize`,
        token_endpoint: `${issuer.url}/token`,
        response_types_supported: ["code"],
      }),
      "/realm/keys": () => (issuer.fetches++, { keys: issuer.keys.map(({ jwk }) => jwk) }),
      "/realm/token": () => ({
        token_type: "Bearer",
        access_token: issuer.token("machine", {
          aud: form.get("resource"),
          scope: form.get("scope"),
        }),
      }),
    };
    const document = issuer.down ? undefined : documents[request.url]?.();
    await issuer.beforeAnswer();
    response
      .writeHead(document ? 200 : 404, {
        "Content-Type": "application/json",
        "Cache-Control": `max-age=${issuer.maxAge}`,
      })
      .end(JSON.stringify(document ?? {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const issuer = {
    url: `http://127.0.0.1:${server.address().port}/realm`,
    keys: [newKey()],
    fetches: 0,
    maxAge: 300,
    down: false,
    beforeAnswer: async () => undefined,
    claims: (sub, more = {}) => ({
      iss: issuer.url,
      aud: audience,
      sub,
      exp: Date.now() / 1000 + 600,
      scope: "openid mcp",
      ...more,
    }),
    token: (sub, more = {}, key = issuer.keys[0]) => key.sign(issuer.claims(sub, more)),
    stop: () => server.close().closeAllConnections(),
  };
  return issuer;
}

/** Returns a free port, for a config that must name the gateway's URL before it starts. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return String(port);
}
