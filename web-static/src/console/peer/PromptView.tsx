import { listOf, type JsonObject, objectOf, textOf } from "../untypedJson";
import { CallView } from "./CallView";
import type { ServerSession } from "./ServerSession";

export function PromptView({ peer, prompt }: { peer: ServerSession; prompt: JsonObject }) {
  const name = textOf(prompt.name);
  const all = listOf(prompt.arguments).map(objectOf);
  const schema = {
    required: all.filter(({ required }) => required === true).map((one) => one.name),
    properties: Object.fromEntries(
      all.map((one) => [textOf(one.name), { ...one, type: "string" }]),
    ),
  };
  return (
    <CallView
      peer={peer}
      desk={peer.desk(`prompt ${name}`, schema)}
      label={name}
      verb="Get"
      method="prompts/get"
      params={(values) => ({ name, arguments: values })}
    />
  );
}
