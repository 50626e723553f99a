const VARIABLES = ["JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "JAVA_OPTS", "_JAVA_OPTIONS"];

/** A maximum of 100 MB or more, which contradicts none of the flags. */
const LARGE_MAXIMUM = /^-Xmx(.*[gG]|.{3,}[mM])$/;

const CONFLICTS = [
  /^-XX:(.Use.*GC|\+AggressiveHeap)$/,
  /^-Xm[snx]/,
  /^-XX:(.*HeapSize=|.*NewSize=|NewRatio=|InitialRAM)/,
  // A file of options may hold any of these.
  /^(@|-XX:VMOptionsFile=|-XX:Flags=)/,
];

/** Splits a variable's value at white space, as a shell does. */
export const words = (value = "") => value.split(/\s+/).filter(Boolean);

/**
 * Returns the flags that keep the heap small, or none if the user has chosen a collector or a size.
 * This is bin/heap-flags for machines with no bash, and a test holds the two to the same answers.
 */
export function heapFlags(env: NodeJS.ProcessEnv): string[] {
  const chosen = VARIABLES.flatMap((name) => words(env[name]))
    .map((option) => option.replace(/["']/g, ""))
    .some((option) => !LARGE_MAXIMUM.test(option) && CONFLICTS.some((rule) => rule.test(option)));
  return chosen ? [] : ["-XX:+UseSerialGC", "-Xms64m", "-Xmn32m"];
}
