import {
  type Exposed,
  type ListedTool,
  parseToolList,
  type ToolDescription,
} from "../core/Publishable";
import { isRecord } from "../core/isRecord";
import { listChanged } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { toolServer } from "../dialects/toolServer";
import { byToolName } from "./toolNames";

/** The functions to publish: a list of names, or a description for each name. */
export type ToolSelection = string[] | Record<string, ToolDescription>;

/**
 * A transport to an MCP server whose tools are a frame's functions. Closing it leaves the frame
 * open.
 */
export function exposedTransport(exposed: Exposed, selection?: ToolSelection): Transport {
  const { channel } = exposed;
  const closed = new AbortController();
  let cachedTools: Promise<Map<string, ListedTool>> | undefined;

  async function fetchTools(): Promise<ListedTool[]> {
    const known = exposed.known?.() ?? [];
    const reported = await exposed.list().then(parseToolList, (error: unknown) => {
      if (isRecord(error) && error.code === "ERR_NO_HANDLER") {
        return known;
      }
      throw error;
    });
    const fieldsOf = (name: string) =>
      [...known, ...reported]
        .filter((tool) => tool.name === name)
        .flatMap(Object.entries)
        .filter(([, value]) => value !== undefined);
    const selected: [string, ToolDescription?][] = Array.isArray(selection)
      ? selection.map((name) => [name])
      : selection
        ? Object.entries(selection)
        : reported.map(({ name }) => [name]);
    return selected.map(([name, overrides]) =>
      withObjectSchema({ ...Object.fromEntries(fieldsOf(name)), ...overrides, name }),
    );
  }
  const tools = () =>
    (cachedTools ??= fetchTools().then(byToolName, (error: unknown) => {
      cachedTools = undefined;
      throw error;
    }));

  const serve = toolServer(
    {
      list: async () =>
        [...(await tools())].map(([name, { description, inputSchema }]) => ({
          name,
          description,
          inputSchema,
        })),
      async call(toolName, args, signal) {
        const { name = toolName, parameters } = (await tools()).get(toolName) ?? {};
        return exposed.call(
          name,
          parameters?.map((key) => (isRecord(args) ? args[key] : undefined)) ?? [args],
          signal,
        );
      },
    },
    (message) => transport.onmessage?.(message),
    closed.signal,
  );

  const transport: Transport = {
    async start() {
      await channel.ready;
      if (channel.isClosed) {
        throw new TransomError(502, "The frame's connection has been closed.");
      }
      const changed = () => {
        cachedTools = undefined;
        transport.onmessage?.(listChanged("tools"));
      };
      channel.addEventListener("change", changed, closed);
      channel.addEventListener("close", () => void transport.close(), closed);
    },
    send(message) {
      serve(message);
      return Promise.resolve();
    },
    close() {
      if (!closed.signal.aborted) {
        closed.abort();
        transport.onclose?.();
      }
      return Promise.resolve();
    },
  };
  return transport;
}

/**
 * Gives a tool an object schema, as MCP requires. Any other payload becomes the argument `payload`.
 */
function withObjectSchema({ name, description, inputSchema, parameters }: ListedTool): ListedTool {
  const schema = isRecord(inputSchema) ? inputSchema : undefined;
  const names = Array.isArray(parameters) ? parameters.map(String) : undefined;
  const tool = {
    name,
    description: typeof description === "string" ? description : undefined,
    parameters: names,
  };
  return schema?.type !== undefined && schema.type !== "object"
    ? {
        ...tool,
        parameters: ["payload"],
        inputSchema: { properties: { payload: schema }, required: ["payload"] },
      }
    : {
        ...tool,
        inputSchema:
          schema ?? (names && { properties: Object.fromEntries(names.map((key) => [key, {}])) }),
      };
}
