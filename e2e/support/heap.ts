import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { jdk, plainJar } from "../scripts/jdk.js";

/** Collects a gateway's garbage, and lists what is left. */
const histogram = ({ pid }) =>
  execFileSync(jdk("jcmd"), [String(pid), "GC.class_histogram"], { encoding: "utf8" });

const escaped = (name) => name.replaceAll("$", "\\$");

let jarEntries;

/** A class that has been renamed would always count as zero, and hide a leak. */
function assertInJar(name) {
  jarEntries ??= execFileSync(jdk("jar"), ["-tf", plainJar], { maxBuffer: 1 << 26 }).toString();
  assert.ok(
    new RegExp(`[/$]${escaped(name)}\\.class`).test(jarEntries),
    `The jar has no class ${name}.`,
  );
}

/** Returns a function that counts the live objects of a class, named as `Name` or `Outer$Inner`. */
export function liveObjects(gateway) {
  const left = histogram(gateway);
  return (name) => {
    assertInJar(name);
    return Number(new RegExp(`(\\d+) +\\d+ +\\S+[.$]${escaped(name)}\\s`).exec(left)?.[1] ?? 0);
  };
}

export const liveBytes = (gateway) => Number(/Total +\d+ +(\d+)/.exec(histogram(gateway))[1]);
