import { type Exposed, type Listed, readList, type ToolDescription } from "../core/Publishable";
import { isRecord } from "../core/isRecord";
import { listChanged } from "../core/rpc";
import { TransomError } from "../core/TransomError";
import type { Transport } from "../core/Transport";
import { toolServer } from "../dialects/toolServer";
import { byToolName } from "./toolNames";

/** The functions to publish, as names or with what describes them. */
export type Selection = string[] | Record<string, ToolDescription>;

/** An MCP server whose tools are a frame's functions. Closing it leaves the frame as it is. */
export function exposedTransport(exposed: Exposed, selection?: Selection): Transport {
  const { channel } = exposed;
  const closed = new AbortController();
  let listing: Promise<Map<string, Listed>> | undefined;

  async function fetchTools(): Promise<Listed[]> {
    const known = exposed.known?.() ?? [];
    const own = await exposed.list().then(readList, (error: unknown) => {
      if (isRecord(error) && error.code === "ERR_NO_HANDLER") {
        return known;
      }
      throw error;
    });
    const about = (name: string) =>
      [...known, ...own]
        .filter((tool) => tool.name === name)
        .flatMap(Object.entries)
        .filter(([, value]) => value !== undefined);
    const chosen: [string, ToolDescription?][] = Array.isArray(selection)
      ? selection.map((name) => [name])
      : selection
        ? Object.entries(selection)
        : own.map(({ name }) => [name]);
    return chosen.map(([name, given]) =>
      asObject({ ...Object.fromEntries(about(name)), ...given, name }),
    );
  }
  const tools = () =>
    (listing ??= fetchTools().then(byToolName, (error: unknown) => {
      listing = undefined;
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
        listing = undefined;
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

/** A tool's arguments are an object, so any other payload becomes its member `payload`. */
function asObject({ name, description, inputSchema, parameters }: Listed): Listed {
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
