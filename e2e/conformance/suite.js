// The official conformance suite.
import { join } from "node:path";
import { installSeparately, node22 } from "../scripts/separatePackages.js";

const here = import.meta.dirname;

export const suiteHome = join(here, "node_modules/@modelcontextprotocol/conformance");

export const installSuite = () => installSeparately(here);

/** The executable and the arguments of `conformance ...args`. */
export const suiteCommand = (...args) => [
  node22(here),
  [join(suiteHome, "dist/index.js"), ...args],
];
