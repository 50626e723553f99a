const FIT = /^[\w.-]{1,128}$/;
const MOST_KEPT = 56;

/**
 * Returns these under names that MCP allows. One that does not fit gets a hash of itself, so that it
 * stays the same whichever others come and go.
 */
export function byToolName<T extends { name: string }>(all: T[]): Map<string, T> {
  const taken = new Set(all.map(({ name }) => name));
  const fitting = (name: string) => {
    let made = `${name.replace(/[^\w.-]/g, "_").slice(0, MOST_KEPT)}_${hash(name)}`;
    while (taken.has(made)) {
      made += "_";
    }
    taken.add(made);
    return made;
  };
  return new Map(all.map((one) => [FIT.test(one.name) ? one.name : fitting(one.name), one]));
}

/** FNV-1a, over UTF-8. */
function hash(text: string): string {
  const sum = new TextEncoder()
    .encode(text)
    .reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (sum >>> 0).toString(36);
}
