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
  const manifest = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const { name, version, license, author, homepage } = manifest;
  const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
  if (!file && !(license && author && homepage)) {
    throw new Error(`${name} is bundled, and does not say whose it is or under which licence.`);
  }
  const text = file
    ? readFileSync(`${folder}/${file}`, "utf8").trim()
    : `By ${author.name ?? author}, under the ${license} licence.\n${homepage}`;
  return `=== ${name} ${version} ===\n\n${text}\n`;
}

const notices = [...new Set(folders)].sort().map(notice);
writeFileSync("NOTICE", ["transom-web includes code of these packages.\n", ...notices].join("\n"));
copyFileSync("../LICENSE", "LICENSE");
