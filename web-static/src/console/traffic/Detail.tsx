import type { CallEvent, Excerpt, Forms, RefusalEvent } from "../../watch/index";
import { coloured } from "../results/Text";
import { indentJson } from "./indentJson";
import { standingOf } from "./labels";

export function Detail({ event }: { event: CallEvent | RefusalEvent }) {
  const { request, reason, dialect } = event;
  const facts = {
    Caller: event.principal ?? "Unknown",
    Page: event.origin,
    Address: event.address,
    Route: event.route === "bus" ? "Event bus" : "HTTP",
    Trace: event.traceId,
  };
  return (
    <div class="particulars">
      {reason !== undefined && <p class={`notice ${standingOf(event).tone}`}>{reason}</p>}
      <dl>
        {Object.entries(facts).map(
          ([name, value]) =>
            value && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{value}</dd>
              </div>
            ),
        )}
      </dl>
      {request && <Pair title="Request" forms={request} dialect={dialect} />}
      {event.type === "call" && event.answer && (
        <Pair title="Answer" forms={event.answer} dialect={dialect} />
      )}
    </div>
  );
}

function Pair({ title, forms, dialect }: { title: string; forms: Forms; dialect?: string }) {
  return (
    <div class="pair">
      <Form name={`${title} in Parley`} excerpt={forms.parley} used={dialect === "parley"} />
      <Form name={`${title} in JSON-RPC`} excerpt={forms.jsonrpc} used={dialect !== "parley"} />
    </div>
  );
}

function Form({ name, excerpt, used }: { name: string; excerpt?: Excerpt; used: boolean }) {
  return (
    <figure aria-label={name}>
      <figcaption>
        <strong>{name}</strong> {used && <span class="tag busy">The client’s form</span>}
      </figcaption>
      {excerpt ? (
        <pre class="json" tabIndex={0}>
          {coloured(indentJson(excerpt.text))}
        </pre>
      ) : (
        <p class="hint">Parley has no form for this method.</p>
      )}
      {excerpt?.cut && (
        <p class="hint">This is the start of {excerpt.bytes.toLocaleString("en")} bytes.</p>
      )}
    </figure>
  );
}
