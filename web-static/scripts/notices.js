import { readdirSync, readFileSync } from "node:fs";

/** Returns the licences and notices of the packages that esbuild has put into some bundles. */
export function notices(product, metafiles) {
  const folders = metafiles
    .flatMap(({ outputs }) => Object.values(outputs))
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  const all = [...new Set(folders)].sort().map(notice);
  return [`${product} includes code of these packages.\n`, ...all].join("\n");
}

function notice(folder) {
  const manifest = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const { name, version, license, author, homepage } = manifest;
  const texts = readdirSync(folder)
    .filter((file) => /^(licen[cs]e|notice|third.?party)/i.test(file))
    .map((file) => readFileSync(`${folder}/${file}`, "utf8").trim());
  if (texts.length === 0 && !(license && author && homepage)) {
    throw new Error(`${name} is bundled, and does not say whose it is or under which licence.`);
  }
  const text =
    texts.join("\n\n") || `By ${author.name ?? author}, under the ${license} licence.\n${homepage}`;
  return `=== ${name} ${version} ===\n\n${text}\n`;
}
