import type { ComponentChildren } from "preact";
import { FormView } from "../form/FormView";
import type { Loose } from "../loose";
import { OutcomeView } from "../results/OutcomeView";
import type { Desk, Peer } from "./Peer";

interface Props {
  peer: Peer;
  desk: Desk;
  label: string;
  /** What the button says. */
  verb: string;
  method: string;
  params: (values: Loose) => Loose;
  /** Stands between the form and the outcome. */
  children?: ComponentChildren;
}

/** A form that makes a request, with a way to cancel that, and its outcome. */
export function CallView({ peer, desk, label, verb, method, params, children }: Props) {
  const call = desk.call.value;
  const send = (values: Loose) => {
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
