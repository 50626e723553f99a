// Writes LICENSE and NOTICE for the npm package, whose bundles hold other people's packages.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const { metafile } = await build({
  entryPoints: Object.keys(exports).map((path) => `src/${path}/index.ts`),
  bundle: true,
  format: "esm",
  outdir: "dist",
  write: false,
  metafile: true,
});
const folders = Object.values(metafile.outputs)
  .flatMap(({ inputs }) => Object.keys(inputs))
  .flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);

function notice(folder) {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
  if (!file) {
    throw new Error(`${name} is bundled, and has no licence file.`);
  }
  return `=== ${name} ${version} ===\n\n${readFileSync(`${folder}/${file}`, "utf8").trim()}\n`;
}

const notices = [...new Set(folders)].sort().map(notice);
writeFileSync("NOTICE", ["transom-web includes code of these packages.\n", ...notices].join("\n"));
copyFileSync("../LICENSE", "LICENSE");
