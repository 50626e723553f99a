import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");

test("the notice of the browser code has a licence for each package that it imports", () => {
  const imported = readdirSync(new URL("../src", import.meta.url), { recursive: true })
    .filter((file) => /\.tsx?$/.test(String(file)))
    .flatMap((file) => [
      ...read(`src/${file}`).matchAll(
        /(?:^import (?!type )[^;]*? from |\bimport\()"((?:@[\w-]+\/)?\w[\w-]*)[^"]*"/gm,
      ),
    ])
    .map(([, name]) => name);
  assert.ok(imported.includes("preact"));
  const notice = read("dist/NOTICE");
  // A peer dependency is the app's own, and is in no bundle.
  const peers = Object.keys(JSON.parse(read("package.json")).peerDependencies);
  assert.match(read("dist/library/transom/react.js"), /from ?"react"/);
  const bundled = imported.filter((name) => !peers.includes(name));
  // The last two are imported only by other packages.
  for (const name of new Set([...bundled, "zod", "url-parse"])) {
    assert.match(notice, new RegExp(`^=== ${name} \\S+ ===\\n\\n\\S`, "m"), name);
  }
});
