import { prettyJson } from "../form/exactJson";

export interface SnippetTarget {
  /** The gateway's URL, with no slash at its end. */
  gateway: string;
  /** The server's name. Without one, the target is the merged catalog. */
  server?: string;
  needsToken: boolean;
}

export interface Snippet {
  title: string;
  hint: string;
  text: string;
}

/**
 * Stands in for the user's token, which is never put into a snippet, as that may be pasted
 * anywhere.
 */
const TOKEN_PLACEHOLDER = "YOUR_TOKEN";

/**
 * Encodes a path segment, including every character that is special in a shell or an HTML
 * attribute, so that the URL needs no quotes.
 */
const encodePathSegment = (name: string) =>
  encodeURIComponent(name).replace(
    /[!'()*~]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );

/** Returns a JavaScript string literal that cannot close the `script` element around it. */
const scriptLiteral = (text: string) => JSON.stringify(text).replaceAll("<", "\\u003c");

export const endpoint = ({ gateway, server }: SnippetTarget): string =>
  `${gateway}/mcp${server === undefined ? "" : `/${encodePathSegment(server)}`}`;

export const frameUrl = (gateway: string, server: string): string =>
  `${gateway}/frame/${encodePathSegment(server)}`;

/** Returns sample code with which a page connects to a server. */
export function pageScript(gateway: string, server: string, needsToken: boolean): string {
  return `import { Client } from "@modelcontextprotocol/client";
import { connect } from ${scriptLiteral(`${gateway}/transom.js`)};

const gateway = await connect(${scriptLiteral(gateway)}${needsToken ? `, { token: "${TOKEN_PLACEHOLDER}" }` : ""});
const client = new Client({ name: "my-page", version: "1.0.0" });
await client.connect(gateway.transport(${scriptLiteral(server)}));
console.log(await client.listTools());`;
}

/** Returns a config snippet for each well-known MCP client. */
export function clientConfigs(target: SnippetTarget): Snippet[] {
  const url = endpoint(target);
  // Clients build tool names from this name, and allow only a few characters in it.
  const name = target.server?.match(/[A-Za-z0-9_]+/g)?.join("-") ?? "transom";
  const headers = target.needsToken ? { Authorization: `Bearer ${TOKEN_PLACEHOLDER}` } : undefined;
  const header = headers ? ` --header "Authorization: ${headers.Authorization}"` : "";
  const stdio = {
    command: "java",
    args: ["-jar", "/path/to/transom.jar", "stdio", url],
    env: headers && { TRANSOM_TOKEN: TOKEN_PLACEHOLDER },
  };
  // Quote an IPv6 address, because a shell reads its brackets as a glob.
  const argument = url.includes("[") ? `"${url}"` : url;
  return [
    {
      title: "Claude Code",
      hint: "Run this in a terminal.",
      text: `claude mcp add --transport http ${name} ${argument}${header}`,
    },
    {
      title: "Cursor",
      hint: "Put this into .cursor/mcp.json.",
      text: prettyJson({ mcpServers: { [name]: { url, headers } } }),
    },
    {
      title: "VS Code",
      hint: "Put this into .vscode/mcp.json.",
      text: prettyJson({ servers: { [name]: { type: "http", url, headers } } }),
    },
    {
      title: "Claude Desktop",
      hint: "Put this into claude_desktop_config.json, with the path of your jar. A clone has it in gateway/target.",
      text: prettyJson({ mcpServers: { [name]: stdio } }),
    },
    { title: "URL", hint: "For any client that speaks Streamable HTTP.", text: url },
  ];
}
