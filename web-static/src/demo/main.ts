// The demo page: the official SDK's client, on the library that the gateway serves.
import { Client } from "@modelcontextprotocol/client";
import type * as Library from "../index";
import { toolForm } from "./toolForm";

function fill(id: string, ...children: (Node | string)[]): void {
  document.getElementById(id)?.replaceChildren(...children);
}

try {
  const url = await (await fetch("gateway")).text();
  const { connect } = (await import(`${url}/transom.js`)) as typeof Library;
  const gateway = await connect(url);
  const client = new Client({ name: "transom-demo-page", version: "1.0.0" });
  client.onclose = () => fill("status", "The gateway has gone. Start it again, and reload.");
  await client.connect(gateway.transport("demo"));

  const { tools } = await client.listTools();
  fill(
    "status",
    `This page is at ${location.origin}. It reaches the server "demo" through the gateway at ${url}.`,
  );
  fill("tools", ...tools.map((tool) => toolForm(client, tool)));
  fill(
    "snippet",
    `import { connect } from "${url}/transom.js";

const gateway = await connect("${url}");
await client.connect(gateway.transport("demo")); // an SDK Client
const { tools } = await client.listTools();`,
  );
} catch (error) {
  fill("status", String(error));
}
