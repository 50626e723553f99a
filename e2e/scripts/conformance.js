// The command line of the official conformance suite: `npm run conformance -- server --help`.
import { spawnSync } from "node:child_process";
import process from "node:process";
import { installSuite, suiteCommand } from "../conformance/suite.js";

installSuite();
const run = spawnSync(...suiteCommand(...process.argv.slice(2)), { stdio: "inherit" });
process.exit(run.status ?? 1);
