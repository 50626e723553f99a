// Writes LICENSE and NOTICE for the npm package, whose bundles hold other people's packages.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { notices } from "./notices.js";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const { metafile } = await build({
  entryPoints: Object.keys(exports).map((path) => `src/${path}/index.ts`),
  bundle: true,
  format: "esm",
  outdir: "dist",
  write: false,
  metafile: true,
});

writeFileSync("NOTICE", notices("transom-web", [metafile]));
copyFileSync("../LICENSE", "LICENSE");
