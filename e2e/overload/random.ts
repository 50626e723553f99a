import { createHash } from "node:crypto";

/** Returns a function that picks one of some choices. The same seed gives the same picks. */
export function picker(seed) {
  let count = 0;
  return (choices) =>
    choices[
      createHash("sha256").update(`${seed}/${count++}`).digest().readUInt32BE() % choices.length
    ];
}
