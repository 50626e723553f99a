import type { ComponentChildren } from "preact";
import { FormView } from "../form/FormView";
import type { JsonObject } from "../untypedJson";
import { OutcomeView } from "../results/OutcomeView";
import type { Desk, ServerSession } from "./ServerSession";

interface Props {
  peer: ServerSession;
  desk: Desk;
  label: string;
  /** What the button says. */
  verb: string;
  method: string;
  params: (values: JsonObject) => JsonObject;
  /** Stands between the form and the outcome. */
  children?: ComponentChildren;
}

/** A form that makes a request, with a way to cancel that, and its outcome. */
export function CallView({ peer, desk, label, verb, method, params, children }: Props) {
  const call = desk.call.value;
  const send = (values: JsonObject) => {
    if (!call?.running) {
      desk.call.value = peer.call(method, params(values));
    }
  };
  return (
    <>
      <FormView form={desk.form} label={label} onSubmit={send}>
        {/* Not `disabled`, which would take the focus away. */}
        <button class="primary" aria-disabled={call?.running}>
          {verb}
        </button>
        {call?.running && (
          <button type="button" onClick={() => peer.cancel(call)}>
            Cancel
          </button>
        )}
      </FormView>
      {children}
      {call && <OutcomeView peer={peer} outcome={call.outcome.value} />}
    </>
  );
}
