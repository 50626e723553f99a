import { UriTemplate, type Variables } from "@modelcontextprotocol/client";
import { useEffect } from "preact/hooks";
import { type JsonObject, textOf } from "../untypedJson";
import { Address } from "../parts/Address";
import { OutcomeView } from "../results/OutcomeView";
import { CallView } from "./CallView";
import type { ServerSession } from "./ServerSession";

interface Props {
  peer: ServerSession;
  resource: JsonObject;
  /** Whether the person has picked it, and it is not just the first of the list. */
  chosen: boolean;
}

export function ResourceView({ peer, resource, chosen }: Props) {
  const uri = textOf(resource.uri);
  const { call } = peer.desk(`resource ${uri}`, {});
  const read = () => {
    call.value?.cancel();
    call.value = peer.call("resources/read", { uri });
  };
  useEffect(() => {
    if (chosen && !call.value) {
      read();
    }
  }, [chosen]);
  return (
    <>
      <p>
        <Address uri={uri} />
      </p>
      <div class="actions">
        <button class="primary" onClick={read}>
          {call.value ? "Read again" : "Read"}
        </button>
      </div>
      {call.value && <OutcomeView peer={peer} outcome={call.value.outcome.value} />}
    </>
  );
}

export function TemplateView({ peer, template }: { peer: ServerSession; template: JsonObject }) {
  const text = textOf(template.uriTemplate);
  const parsed = parse(text);
  // Where the template cannot be read, the person writes the whole URI.
  const names = parsed?.variableNames ?? ["uri"];
  const schema = {
    required: parse(text.replace(/\{[?&][^}]*\}/g, ""))?.variableNames ?? names,
    properties: Object.fromEntries(names.map((name) => [name, { type: "string" }])),
  };
  return (
    <>
      <p class="address">{text}</p>
      <CallView
        peer={peer}
        desk={peer.desk(`template ${text}`, schema)}
        label={text}
        verb="Read"
        method="resources/read"
        params={(values) => ({ uri: parsed?.expand(values as Variables) ?? values.uri })}
      />
    </>
  );
}

function parse(text: string): UriTemplate | undefined {
  try {
    return new UriTemplate(text);
  } catch {
    return undefined;
  }
}
