// The demo page: the official SDK's client, on the library that the gateway serves.
import { Client } from "@modelcontextprotocol/client";
import type { Gateway, Transport } from "../index";
import { library, places } from "./library";
import { toolForm } from "./toolForm";

function fill(id: string, ...children: (Node | string)[]): void {
  document.getElementById(id)?.replaceChildren(...children);
}

async function showTools(id: string, transport: Transport): Promise<Client> {
  const client = new Client({ name: "transom-demo-page", version: "1.0.0" });
  await client.connect(transport);
  fill(id, ...(await client.listTools()).tools.map((tool) => toolForm(client, tool)));
  return client;
}

async function callServer(gateway: Gateway): Promise<void> {
  const client = await showTools("tools", gateway.transport("demo"));
  client.onclose = () => fill("status", "The gateway has gone. Start it again, and reload.");
  fill(
    "status",
    `This page is at ${location.origin}. It reaches the server "demo" through the gateway at ${places.gateway}.`,
  );
  fill(
    "snippet",
    `import { connect } from "${places.gateway}/transom.js";

const gateway = await connect("${places.gateway}");
await client.connect(gateway.transport("demo"));`,
  );
}

async function publishFrame(gateway: Gateway): Promise<void> {
  const pi = await library.openFrame(places.pi, {
    container: document.getElementById("pi-frame") ?? undefined,
  });
  const { url, closed } = await gateway.publish("pi", pi);
  await showTools("pi-tools", pi);
  fill(
    "pi-status",
    `This tool lives in a frame from ${new URL(places.pi).origin}. The page calls it directly, and has published it at ${url}.`,
  );
  fill(
    "pi-snippet",
    `# Call it from outside, while this tab is open:
claude mcp add --transport http pi ${url}

# Or, for a client that only starts processes:
bin/transom stdio ${url}`,
  );
  fill("pi-status", `It is not published any more. ${(await closed)?.message ?? ""}`);
}

const connected = library.connect(places.gateway);
connected.then(callServer).catch((error: unknown) => fill("status", String(error)));
connected.then(publishFrame).catch((error: unknown) => fill("pi-status", String(error)));
