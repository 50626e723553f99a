// Checks the last run with coverage against the thresholds. Given parts of file names, it also
// lists the uncovered lines of those files.
import console from "node:console";
import process from "node:process";
import { checkThreshold, table } from "./checkThreshold.js";
import { measureJava, measureTypeScript } from "./measure.js";
import { thresholds } from "./thresholds.js";

const measured = { Java: measureJava(), TypeScript: measureTypeScript() };

const names = process.argv.slice(2);
const named = Object.values(measured)
  .flat()
  .filter((file) => names.some((name) => file.name.includes(name)));
for (const of of names.length > 0 ? ["lines", "branches"] : []) {
  console.log([`Missed ${of}`, ...table(named, of)].join("\n"));
}

const results = thresholds.map((threshold) =>
  checkThreshold(threshold, measured[threshold.language]),
);
console.log(["Coverage", ...results.map(({ text }) => text)].join("\n"));
process.exitCode = results.every(({ passed }) => passed) ? 0 : 1;
