// The life of a person's tokens, against a real issuer that ends a grant if a refresh is repeated.
import assert from "node:assert/strict";
import { test } from "node:test";
import { outsideClient } from "./support/console";
import { startGateway } from "./support/gateway";
import { endpoint } from "./support/HttpClient";
import { startOidcProvider } from "./support/oauthProvider";
import { startProtectedServer } from "./support/oauthServers";
import { callCredentials, signIn } from "./support/oauthSignIn";
import { until } from "./support/until";

test("tokens are refreshed once, outlast the issuer's outage, and are revoked", async (t) => {
  const issuer = await startOidcProvider({ refreshTokens: "offline_access" });
  const server = await startProtectedServer(issuer);
  const gateway = await startGateway({ mcpServers: { notes: { url: server.url } } });
  t.after(() => gateway.stop().finally(() => [issuer, server].forEach((one) => one.stop())));
  await signIn(gateway, "notes", "ada");
  const url = endpoint(gateway.url, "notes");
  const clients = await Promise.all([1, 2, 3, 4].map(() => outsideClient(t, url)));
  const answers = [];
  const whoami = async (client = clients[0]) => {
    const answer = await client.callTool({ name: "whoami" }).then(
      ({ content }) => content[0].text,
      (error) => error.message,
    );
    answers.push(answer);
    return answer;
  };
  const rejectToken = () => server.rejected.push(...issuer.tokens.map((one) => `Bearer ${one}`));

  rejectToken();
  assert.deepEqual(await Promise.all(clients.map(whoami)), ["ada", "ada", "ada", "ada"]);
  assert.equal(issuer.refreshes, 1);

  issuer.down = true;
  rejectToken();
  assert.match(await whoami(), /answered HTTP 503\. Try again later/);
  issuer.down = false;
  await until("the sign-in to work again", async () => (await whoami()) === "ada");
  assert.deepEqual([issuer.refreshes, issuer.refusals], [2, []]);

  await issuer.revoke("ada");
  rejectToken();
  assert.match(await whoami(), /sign in/);

  await signIn(gateway, "notes", "ada");
  assert.equal(issuer.registrations, 1);
  const before = issuer.revocations;
  await callCredentials(gateway, "DELETE", "/notes");
  await until("the issuer to end the grant", () => issuer.revocations > before);

  const shown = gateway.output() + JSON.stringify(answers);
  assert.deepEqual(
    issuer.tokens.filter((token) => shown.includes(token)),
    [],
  );
});
