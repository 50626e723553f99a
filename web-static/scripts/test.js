// Runs the end-to-end tests against the built jar: all of them, or the files whose names are given.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import process from "node:process";

const names = process.argv.slice(2);
const files = readdirSync("test")
  .filter((file) => file.endsWith(".test.ts"))
  .filter((file) => names.length === 0 || names.some((name) => file.includes(name)))
  .map((file) => `test/${file}`);
if (files.length === 0) {
  throw new Error(`No test file is named like ${names.join(" or ")}.`);
}

const flags = ["--test", "--test-concurrency=1", "--test-reporter=spec", "--test-timeout=240000"];
const run = spawnSync(process.execPath, ["--import=tsx", ...flags, ...files], { stdio: "inherit" });
process.exit(run.status ?? 1);
