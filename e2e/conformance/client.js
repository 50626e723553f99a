// The command that the suite runs for each client scenario: `client.js TEST_URL SERVER_URL`. It
// hands the scenario to the test, which has one gateway for them all.
import { request } from "node:http";
import process from "node:process";

const [testUrl, serverUrl] = process.argv.slice(2);
const { MCP_CONFORMANCE_SCENARIO: name, MCP_CONFORMANCE_CONTEXT: context = "{}" } = process.env;

if (name.startsWith("auth/")) {
  const body = JSON.stringify({ name, serverUrl, context: JSON.parse(context) });
  request(testUrl, { method: "POST", agent: false }, (response) => response.resume()).end(body);
}
