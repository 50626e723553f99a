import { Client } from "@modelcontextprotocol/client";
import { Client as Client1 } from "@modelcontextprotocol/sdk/client/index.js";
import { connect } from "transom-web";
import { APP_EXTENSIONS, hasApp, showApp } from "transom-web/apps";

const url = location.hash.slice(1);
const gateway = await connect(url);
const info = { name: "new-project", version: "1.0.0" };

for (const [line, client] of [new Client1(info), new Client(info)].entries()) {
  await client.connect(gateway.transport("everything"));
  const { content } = await client.callTool({ name: "get-sum", arguments: { a: line + 1, b: 40 } });
  document.body.append(JSON.stringify(content));
}

// A view makes the library load a chunk of its own, which the bundler must have followed.
const client = new Client(info, { capabilities: { extensions: APP_EXTENSIONS } });
await client.connect(gateway.transport("clock"));
for (const tool of (await client.listTools()).tools.filter(hasApp)) {
  const result = client.callTool({ name: tool.name, arguments: {} });
  await showApp(document.body, { gateway: url, client, tool, result });
}
