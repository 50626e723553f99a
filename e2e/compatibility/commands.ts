import assert from "node:assert/strict";
import { runJar } from "../support/gateway";

/** Lists a command, its flags and its subcommands, from the text of `--help`. */
export function commandsAndFlags(words = []) {
  const { status, stdout, stderr } = runJar([...words, "--help"]);
  assert.equal(status, 0, stderr);
  const command = ["transom", ...words].join(" ");
  const flags = [...stdout.matchAll(/^ {2}(?:(-\w)\b,?| {3}) ?(--[\w-]+)?/gm)]
    .flatMap(([, short, long]) => [short, long])
    .filter(Boolean);
  const section = /^Commands:\n((?: .*\n)*)/m.exec(stdout)?.[1] ?? "";
  const subcommands = section.match(/(?<=^ {2})[\w-]+/gm) ?? [];
  return [
    command,
    ...flags.map((flag) => `${command} ${flag}`),
    ...subcommands.flatMap((name) => commandsAndFlags([...words, name])),
  ];
}
