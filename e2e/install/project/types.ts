// This file is only type-checked.
import type { Client } from "@modelcontextprotocol/client";
import type { Client as Client1 } from "@modelcontextprotocol/sdk/client/index.js";
import type { McpServer as McpServer1 } from "@modelcontextprotocol/sdk/server/mcp.js";
import { InMemoryTransport, type McpServer } from "@modelcontextprotocol/server";
import { type Gateway, openFrame, parentTransport } from "transom-web";
import type { AppClient } from "transom-web/apps";

declare const gateway: Gateway;
declare const client: Client | Client1;
declare const server: McpServer | McpServer1;

await client.connect(await openFrame("/tools.html"));
await server.connect(parentTransport({ origins: [location.origin] }));
await gateway.publish("page", InMemoryTransport.createLinkedPair()[0]);
export const forViews: AppClient = client;

// @ts-expect-error Declarations that had decayed to `any` would accept this.
gateway.transport(1);
