const VALID_TOOL_NAME = /^[\w.-]{1,128}$/;
const MAX_STEM_LENGTH = 56;

/** Tells whether MCP allows a name for a tool. */
export const isToolName = (name: unknown) => typeof name === "string" && VALID_TOOL_NAME.test(name);

/**
 * Maps tools by names that MCP allows. An invalid name gets a hash of itself as a suffix, so that
 * it stays the same when other tools are added or removed.
 */
export function byToolName<T extends { name: string }>(tools: T[]): Map<string, T> {
  const taken = new Set(tools.map(({ name }) => name));
  const toValidName = (name: string) => {
    let candidate = `${name.replace(/[^\w.-]/g, "_").slice(0, MAX_STEM_LENGTH)}_${hash(name)}`;
    while (taken.has(candidate)) {
      candidate += "_";
    }
    taken.add(candidate);
    return candidate;
  };
  return new Map(
    tools.map((tool) => [isToolName(tool.name) ? tool.name : toValidName(tool.name), tool]),
  );
}

/** Returns the FNV-1a hash of a text's UTF-8 bytes. */
function hash(text: string): string {
  const sum = new TextEncoder()
    .encode(text)
    .reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (sum >>> 0).toString(36);
}
