import type { ComponentChildren } from "preact";
import { FormView } from "../form/FormView";
import type { JsonObject } from "../untypedJson";
import { OutcomeView } from "../results/OutcomeView";
import type { CallState, ServerSession } from "./ServerSession";

interface Props {
  session: ServerSession;
  callState: CallState;
  label: string;
  /** What the button says. */
  verb: string;
  method: string;
  params: (values: JsonObject) => JsonObject;
  /** Stands between the form and the outcome. */
  children?: ComponentChildren;
}

/** A form that makes a request, with a way to cancel that, and its outcome. */
export function CallView({ session, callState, label, verb, method, params, children }: Props) {
  const call = callState.call.value;
  const send = (values: JsonObject) => {
    if (!call?.running) {
      callState.call.value = session.call(method, params(values));
    }
  };
  return (
    <>
      <FormView form={callState.form} label={label} onSubmit={send}>
        {/* Not `disabled`, which would take the focus away. */}
        <button class="primary" aria-disabled={call?.running}>
          {verb}
        </button>
        {call?.running && (
          <button type="button" onClick={() => session.cancel(call)}>
            Cancel
          </button>
        )}
      </FormView>
      {children}
      {call && <OutcomeView session={session} outcome={call.outcome.value} />}
    </>
  );
}
