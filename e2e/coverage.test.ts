import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { buildSync } from "esbuild";
import { instrumentSource } from "./scripts/coverage/instrument.js";
import { checkThreshold } from "./scripts/coverage/checkThreshold.js";
import { thresholds } from "./scripts/coverage/thresholds.js";
import { isCoverage } from "./support/coverage";
import { frameSites } from "./support/frames";
import { rawServer, startGateway } from "./support/gateway";
import { fromRoot } from "./support/paths";
import { until } from "./support/until";

const all = frameSites();

describe("a threshold", () => {
  const file = (name, of, covered) => ({ name, [of]: { covered, total: 1000, missed: [7, 9] } });

  for (const threshold of thresholds) {
    const { language, of, least, only } = threshold;
    test(`of ${least}% of ${language} ${of} passes at that figure, and fails just below`, () => {
      const names = (only ?? ["a/"]).map((name) => name.replace(/\/$/, "/One"));
      const files = names.map((name) => file(name, of, least * 10));
      assert.equal(checkThreshold(threshold, files).passed, true);

      files.at(-1)[of].covered--;
      const others = only ? [file("unrelated", of, 1000)] : [];
      const { passed, text } = checkThreshold(threshold, [...files, ...others]);
      assert.equal(passed, false);
      assert.match(text.split("\n")[1], new RegExp(`${names.at(-1)} +${least - 1}.9%.* 7 9$`));
    });
  }

  test("fails when a file of its group is gone, or when nothing was measured", () => {
    const threshold = { language: "Java", of: "lines", least: 95 };
    const gone = checkThreshold({ ...threshold, only: ["here", "gone"] }, [
      file("here", "lines", 1000),
    ]);
    assert.deepEqual([gone.passed, /There is no gone/.test(gone.text)], [false, true]);
    assert.equal(checkThreshold(threshold, []).passed, false);
  });
});

test("code in a sandbox with a strict CSP reports what has run, and nothing else", async (t) => {
  const source = 'const n: number = 1;\nif (n > 1) {\n  postMessage("never");\n}\nlocation.hash;';
  const { code } = instrumentSource(source, "sample.ts");
  const [bundle] = buildSync({
    stdin: { contents: code, loader: "ts", resolveDir: "." },
    bundle: true,
    minify: true,
    write: false,
  }).outputFiles;
  const page = await all.open(t);
  const heard = [];
  page.on("console", (one) => isCoverage(one) && heard.push(...one.text().trim().split("\n")));

  await page.evaluate((script) => {
    const iframe = document.createElement("iframe");
    iframe.sandbox = "allow-scripts";
    iframe.srcdoc = `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'">
      <script>${script}</script>`;
    document.body.append(iframe);
  }, bundle.text);

  await until("the report", () => heard.length > 0);
  assert.deepEqual(heard, [
    "coverage",
    ...["s 0", "s 1", "b 0 1", "s 3"].map((at) => `sample.ts ${at}`),
  ]);
});

test("the jar that users get serves the library with no counters, and it works", async (t) => {
  const gateway = await startGateway(
    { mcpServers: { raw: rawServer() }, gateway: { origins: [all.host.origin] } },
    { plain: true },
  );
  const page = await all.open(t);
  t.after(gateway.stop);
  for (const name of readdirSync(fromRoot("web-static/dist/library"), { recursive: true })) {
    if (name.endsWith(".js")) {
      const served = await (await fetch(`${gateway.url}/${name}`)).text();
      assert.equal(served, readFileSync(fromRoot(`web-static/dist/library/${name}`), "utf8"));
      assert.doesNotMatch(served, /__coverage__/);
    }
  }
  for (const kind of ["sdk2", "literal"]) {
    const { args } = await page.evaluate(
      async ([kind, url]) => (await parents[kind](url, "raw", {}))("echo", { kind }),
      [kind, gateway.url],
    );
    assert.deepEqual(args, { kind });
  }
});
