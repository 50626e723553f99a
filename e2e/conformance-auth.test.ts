// The official suite's client authorization scenarios, with the gateway as the OAuth client.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { installSuite } from "./conformance/suite.js";
import { request, toolCall } from "./support/BusClient";
import { requirements, runClientSuite } from "./support/conformance";
import { startGateway } from "./support/gateway";
import { endpoint, HEADERS, messages } from "./support/HttpClient";
import { signIn } from "./support/oauthSignIn";

/** The suite fails a client that signs in more than three times, so this one would. */
const MAX_SIGN_INS = 5;

const CLIENT_CREDENTIALS = ["auth/client-credentials-basic", "auth/client-credentials-jwt"];

/** What the person reads where the right end of a scenario is a refusal. */
const REFUSALS = {
  "auth/scope-retry-limit": /lacks a scope \("mcp:admin"\), and there is none left to ask for/,
  "auth/resource-mismatch": /which is not its URL/,
  "auth/metadata-issuer-mismatch": /names another issuer/,
  "auth/iss-supported-missing": /the issuer that was asked/,
  "auth/iss-wrong-issuer": /the issuer that was asked/,
  "auth/iss-unexpected": /the issuer that was asked/,
  "auth/iss-normalized": /the issuer that was asked/,
};

let gateway;

before(async () => {
  installSuite();
  gateway = await startGateway({ mcpServers: { none: { command: "unused" } } });
});

after(() => gateway.stop());

/** Only a gateway with an https URL has a client id metadata document. No browser goes there. */
const publicUrl = () => `https://127.0.0.1:${gateway.port}`;

function entry({ name, serverUrl, context }) {
  const oauth = {
    clientId: context.client_id,
    clientSecret: context.client_secret,
    privateKey: context.private_key_pem,
    ...(CLIENT_CREDENTIALS.includes(name) && { grant: "client_credentials" }),
  };
  return { url: serverUrl, ...(context.client_id && { oauth }) };
}

/** Lists the tools and calls one, in a new session. Returns the first error, if there is one. */
async function useServer(server) {
  const headers = { ...HEADERS };
  for (const message of [
    request(0, "initialize", {
      protocolVersion: "2025-11-25",
      capabilities: {},
      clientInfo: { name: "test", version: "1" },
    }),
    request(1, "tools/list"),
    toolCall(2, "test-tool", {}),
  ]) {
    const body = JSON.stringify(message);
    const response = await fetch(endpoint(gateway.url, server), { method: "POST", headers, body });
    headers["Mcp-Session-Id"] ??= response.headers.get("Mcp-Session-Id");
    const answer = (await messages(response)).at(-1);
    if (answer.error || answer.result.content) {
      return answer.error ?? answer.result.content[0].text;
    }
  }
}

/** Acts as a person who signs in whenever they are asked to. Returns what they read in the end. */
async function play(server) {
  let outcome = await useServer(server);
  for (let signIns = 0; signIns < MAX_SIGN_INS; signIns++) {
    if (!JSON.stringify(outcome).includes("/sign-in/")) {
      break;
    }
    await signIn(gateway, server, "ada");
    outcome = await useServer(server);
  }
  return outcome.message ?? outcome;
}

/** Runs these scenarios, which the suite starts all at once, and asserts that each one passes. */
async function conforms(t, label, selection, names) {
  const serverOf = (name) => `${label}-${name.replace("auth/", "")}`;
  const servers = {};
  const endings = {};
  let onConfigured;
  // They take turns, so that none waits past a deadline of the gateway on a busy machine.
  let turn = new Promise((resolve) => (onConfigured = resolve));
  const relay = createServer(async (incoming, response) => {
    const scenario = await json(incoming);
    if (names.includes(scenario.name)) {
      servers[serverOf(scenario.name)] = entry(scenario);
      if (Object.keys(servers).length === names.length) {
        const limits = { requestsPerSecond: 5000, burst: 5000 };
        const config = { mcpServers: servers, gateway: { url: publicUrl(), limits } };
        onConfigured(gateway.reconfigure(config));
      }
      turn = turn.then(() => play(serverOf(scenario.name))).catch((error) => error.message);
      endings[scenario.name] = await turn;
    }
    response.end();
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  t.after(() => relay.close());

  const url = `http://127.0.0.1:${relay.address().port}`;
  const outcomeOf = await runClientSuite(url, selection, t.signal);
  for (const name of names) {
    await t.test(name, () => {
      const { passed, failures, remarks, checks } = outcomeOf(name);
      assert.match(endings[name], REFUSALS[name] ?? /^test$/);
      assert.ok(passed, failures.join("\n"));
      if (name === "auth/basic-cimd") {
        // The suite warns of any document but one at a fixed URL of its own choice.
        const { details } = checks.find(({ id }) => id === "cimd-client-id-used");
        assert.equal(details.actualClientId, `${publicUrl()}/oauth/client.json`);
        assert.equal(remarks.length, 1);
      } else {
        assert.deepEqual(remarks, []);
      }
    });
  }
}

const scored = (revision) => requirements(revision).client.filter((one) => one.startsWith("auth/"));

test("the 25 authorization scenarios of 2026-07-28 pass, and those of client credentials", (t) => {
  const names = scored("2026-07-28");
  assert.equal(names.length, 25);
  return conforms(t, "2026", ["--requirements", "2026-07-28"], [...names, ...CLIENT_CREDENTIALS]);
});

test("the 14 authorization scenarios of 2025-11-25 pass", (t) => {
  const names = scored("2025-11-25");
  assert.equal(names.length, 14);
  return conforms(t, "2025", ["--requirements", "2025-11-25"], names);
});

test("the 2 scenarios of servers from 2025-03-26 pass", (t) =>
  conforms(
    t,
    "march",
    ["--suite", "backcompat"],
    ["auth/2025-03-26-oauth-metadata-backcompat", "auth/2025-03-26-oauth-endpoint-fallback"],
  ));
