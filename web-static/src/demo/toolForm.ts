import type { Client, Tool } from "@modelcontextprotocol/client";
import { element } from "../element";

interface Property {
  type?: string;
  description?: string;
  default?: string | number;
  examples?: string[];
}

/** A form that calls one tool, with its progress and a way to cancel. */
export function toolForm(client: Client, tool: Tool): HTMLFormElement {
  const properties = Object.entries(
    (tool.inputSchema.properties ?? {}) as Record<string, Property>,
  );
  const inputs = properties.map(([name, property]) =>
    element("input", {
      name,
      title: property.description ?? name,
      type: property.type === "integer" ? "number" : "text",
      value: String(property.default ?? property.examples?.[0] ?? ""),
      required: true,
    }),
  );
  const run = element("button", { type: "submit" }, "Call");
  const cancel = element("button", { type: "button", hidden: true }, "Cancel");
  const bar = element("progress", { hidden: true });
  const output = element("output");

  async function call(signal: AbortSignal): Promise<[string, boolean]> {
    const values = inputs.map(
      (input) => [input.name, input.type === "number" ? input.valueAsNumber : input.value] as const,
    );
    const result = await client.callTool(
      { name: tool.name, arguments: Object.fromEntries(values) },
      {
        signal,
        onprogress({ progress, total = 1, message = "" }) {
          Object.assign(bar, { hidden: false, max: total, value: progress });
          cancel.hidden = false;
          output.value = message;
        },
      },
    );
    return [
      result.content.map((block) => (block.type === "text" ? block.text : "")).join("\n"),
      result.isError === true,
    ];
  }

  const form = element(
    "form",
    { ariaLabel: tool.name },
    element("h2", {}, tool.name),
    element("p", { className: "muted" }, tool.description ?? ""),
    ...inputs.map((input) => element("label", {}, input.title, input)),
    element("div", { className: "actions" }, run, cancel, bar),
    output,
  );
  form.onsubmit = async (event) => {
    event.preventDefault();
    const stop = new AbortController();
    cancel.onclick = () => stop.abort();
    run.disabled = true;
    output.className = output.value = "";
    const [text, failed] = await call(stop.signal).catch((error: unknown) =>
      stop.signal.aborted ? (["Cancelled.", false] as const) : ([String(error), true] as const),
    );
    output.value = text;
    output.className = failed ? "bad" : "";
    cancel.hidden = bar.hidden = true;
    run.disabled = false;
  };
  return form;
}
