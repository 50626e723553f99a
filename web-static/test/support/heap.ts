import { execFileSync } from "node:child_process";
import { jdk } from "../../scripts/jdk.js";

/** Collects a gateway's garbage, and returns what counts the objects of a class that are left. */
export function liveObjects({ pid }) {
  const histogram = execFileSync(jdk("jcmd"), [String(pid), "GC.class_histogram"], {
    encoding: "utf8",
  });
  return (name) => Number(new RegExp(`(\\d+) +\\d+ +\\S+[.$]${name}\\s`).exec(histogram)?.[1] ?? 0);
}
