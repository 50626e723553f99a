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
  // The last two are imported only by other packages.
  for (const name of new Set([...imported, "zod", "url-parse"])) {
    assert.match(notice, new RegExp(`^=== ${name} \\S+ ===\\n\\n\\S`, "m"), name);
  }
});
