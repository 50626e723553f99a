// As much of four model APIs as an assistant needs to be offered tools, call one, and finish. Each
// reads a request's tools and its last result of a tool, and writes a reply as server-sent events.
// A reply is `{ text }` or `{ id, tool, args }`, where `tool` is one of those that `tools` returns.

const textOf = (content) => (typeof content === "string" ? content : JSON.stringify(content));

const anthropicMessages = {
  path: /^\/v1\/messages$/,
  tools: ({ tools = [] }) => tools,
  result: ({ messages }) =>
    textOf(
      messages.flatMap(({ content }) => content).findLast(({ type }) => type === "tool_result")
        ?.content,
    ),
  events({ text, id, tool, args }) {
    const usage = { input_tokens: 1, output_tokens: 1 };
    const message = { id: `msg_${id}`, type: "message", role: "assistant", model: "mock", usage };
    const [block, delta] = tool
      ? [
          { type: "tool_use", id, name: tool.name, input: {} },
          { type: "input_json_delta", partial_json: JSON.stringify(args) },
        ]
      : [
          { type: "text", text: "" },
          { type: "text_delta", text },
        ];
    return [
      { type: "message_start", message: { ...message, content: [] } },
      { type: "content_block_start", index: 0, content_block: block },
      { type: "content_block_delta", index: 0, delta },
      { type: "content_block_stop", index: 0 },
      { type: "message_delta", delta: { stop_reason: tool ? "tool_use" : "end_turn" }, usage },
      { type: "message_stop" },
    ];
  },
};

const geminiContent = {
  path: /:streamGenerateContent$/,
  tools: ({ tools = [] }) => tools.flatMap(({ functionDeclarations = [] }) => functionDeclarations),
  result: ({ contents }) =>
    textOf(
      contents.flatMap(({ parts }) => parts).findLast((part) => part.functionResponse)
        ?.functionResponse.response,
    ),
  events({ text, id, tool, args }) {
    const part = tool ? { functionCall: { id, name: tool.name, args } } : { text };
    return [{ candidates: [{ content: { role: "model", parts: [part] }, finishReason: "STOP" }] }];
  },
};

const openAiResponses = {
  path: /^\/v1\/responses$/,
  tools: ({ tools = [] }) =>
    tools
      .flatMap((tool) => tool.tools?.map((one) => ({ ...one, namespace: tool.name })) ?? tool)
      .filter(({ name }) => name),
  result: ({ input }) =>
    textOf(input.findLast(({ type }) => type === "function_call_output")?.output),
  events({ text, id, tool, args }) {
    const item = tool
      ? {
          type: "function_call",
          call_id: id,
          name: tool.name,
          namespace: tool.namespace,
          arguments: JSON.stringify(args),
        }
      : { type: "message", role: "assistant", content: [{ type: "output_text", text }] };
    return [
      { type: "response.created", response: { id } },
      { type: "response.output_item.done", item },
      { type: "response.completed", response: { id } },
    ];
  },
};

const openAiChat = {
  path: /^\/v1\/chat\/completions$/,
  tools: ({ tools = [] }) => tools.map((tool) => tool.function),
  result: ({ messages }) => textOf(messages.findLast(({ role }) => role === "tool")?.content),
  events({ text, id, tool, args }) {
    const call = tool && { name: tool.name, arguments: JSON.stringify(args) };
    const delta = call
      ? { tool_calls: [{ index: 0, id, type: "function", function: call }] }
      : { content: text };
    return [
      { id, choices: [{ index: 0, delta: { role: "assistant", ...delta } }] },
      { id, choices: [{ index: 0, delta: {}, finish_reason: call ? "tool_calls" : "stop" }] },
    ];
  },
};

export const MODEL_APIS = [anthropicMessages, geminiContent, openAiResponses, openAiChat];
