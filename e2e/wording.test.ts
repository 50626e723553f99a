// Needs no jar, so it also runs alone: node --import=tsx --test e2e/wording.test.ts
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { FOR_ADMINS, REWORDINGS, SEE_LOG } from "../web-static/src/console/explain";
import { fromRoot } from "./support/paths";

const SOURCE = [
  "transports/src/main",
  "mcp-bridge/src/main",
  "gateway/src/main",
  "web-static/src",
  "packaging/src",
];
const SDK = "node_modules/@modelcontextprotocol/client/dist";
/** Words that a reader would not search for. MCP and the web have their own. */
const AVOIDED =
  /(?<![a-z])(mend(s|ed|ing)?|slip(s|ped)?|strangers?|greetings?|eras?|anew|afresh)(?![a-z])/gi;
/** The id of the gateway's own `initialize`, which is part of the wire format. */
const WIRE_ID = "transom-greeting";

const read = (file: string) => readFileSync(fromRoot(file), "utf8");
const files = (...paths: string[]) =>
  execFileSync("git", ["ls-files", "--", ...paths], { cwd: fromRoot("."), encoding: "utf8" })
    .trim()
    .split("\n");
/** Returns the files as one text. The formatters cut a long string into several, with a plus. */
const joined = (paths: string[]) =>
  paths.map((file) => read(file).replace(/["`]\s*\+\s*["`]/g, "")).join("\n");

test("every message that the troubleshooting page quotes is in the source", () => {
  const quotes = [...read("docs/troubleshooting.md").matchAll(/^(?:###|>) (.+)/gm)];
  assert.ok(quotes.length > 0);
  const source = joined(files(...SOURCE));
  // A placeholder in backticks, or an ellipsis, marks a part of the message that varies.
  const missing = quotes
    .flatMap(([, quote]) => quote.split(/`[A-Z]+`|…/))
    .filter((part) => !source.includes(part.trim()));
  assert.deepEqual(missing, []);
});

test("every message that the console rewords is in the source", () => {
  const source = joined([
    ...files(...SOURCE).filter((file) => !file.endsWith("/explain.ts")),
    ...readdirSync(fromRoot(SDK))
      .filter((name) => name.endsWith(".mjs"))
      .map((name) => `${SDK}/${name}`),
  ]);
  const missing = [...REWORDINGS.map(([pattern]) => pattern), FOR_ADMINS, SEE_LOG]
    .flatMap((pattern) => pattern.source.split(/\\S\+|\.\*|["()|?^$]/))
    .map((part) => part.replaceAll("\\", "").replace(/^[ .]+|[ .]+$/g, ""))
    .filter((part) => !source.includes(part));
  assert.deepEqual(missing, []);
});

test("the docs and the source have none of the avoided words", () => {
  const found = files("*.md", ...SOURCE).flatMap((file) => {
    const words = read(file)
      .replaceAll(WIRE_ID, "")
      .replace(/([a-z])([A-Z])/g, "$1 $2");
    return (words.match(AVOIDED) ?? []).map((word) => `${file}: ${word}`);
  });
  assert.deepEqual(found, []);
});
