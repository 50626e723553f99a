const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g;
const MAX_INDENT_DEPTH = 16;

/** Indents JSON without parsing it, so no number is rounded and the text may end anywhere. */
export function indentJson(json: string): string {
  let depth = 0;
  const line = (change: number) =>
    `\n${"  ".repeat(Math.max(0, Math.min((depth += change), MAX_INDENT_DEPTH)))}`;
  return json.replace(TOKENS, (token) => {
    switch (token) {
      case "{":
      case "[":
        return token + line(1);
      case "}":
      case "]":
        return line(-1) + token;
      case ",":
        return token + line(0);
      case ":":
        return ": ";
      default:
        return token.startsWith('"') ? token : token.replace(/\s+/, "");
    }
  });
}
