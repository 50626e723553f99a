import { execFileSync } from "node:child_process";
import { jdk } from "../scripts/jdk.js";

/** Collects a gateway's garbage, and lists what is left. */
const histogram = ({ pid }) =>
  execFileSync(jdk("jcmd"), [String(pid), "GC.class_histogram"], { encoding: "utf8" });

/** Returns a function that counts the live objects of a class. */
export function liveObjects(gateway) {
  const left = histogram(gateway);
  return (name) => Number(new RegExp(`(\\d+) +\\d+ +\\S+[.$]${name}\\s`).exec(left)?.[1] ?? 0);
}

export const liveBytes = (gateway) => Number(/Total +\d+ +(\d+)/.exec(histogram(gateway))[1]);
