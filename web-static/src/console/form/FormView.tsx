import type { ComponentChildren } from "preact";
import { useId, useRef } from "preact/hooks";
import type { JsonObject } from "../untypedJson";
import { TextBox } from "../parts/TextBox";
import { Members } from "./FieldView";
import type { Form } from "./Form";

interface Props {
  form: Form;
  label: string;
  onSubmit: (values: JsonObject) => void;
  /** The buttons. */
  children: ComponentChildren;
}

/** Renders a form, as fields or as a JSON editor. */
export function FormView({ form, label, onSubmit, children }: Props) {
  const { field, draft, json, errors } = form;
  const id = useId();
  const element = useRef<HTMLFormElement>(null);
  const members = field.kind === "group" ? field.members : undefined;

  /** Runs a step that may set errors, and focuses the first invalid field once it has rendered. */
  const runAndFocusError = (step: () => void) => {
    step();
    setTimeout(() => element.current?.querySelector<HTMLElement>("[aria-invalid=true]")?.focus());
  };
  const submit = (event: Event) => {
    event.preventDefault();
    runAndFocusError(() => {
      const values = form.submit();
      if (values) {
        onSubmit(values);
      }
    });
  };

  return (
    <form ref={element} class="form" aria-label={label} noValidate onSubmit={submit}>
      {json.value !== undefined ? (
        <div class="field">
          <label for={id}>Arguments as JSON</label>
          <TextBox
            id={id}
            code
            text={json.value}
            aria-invalid={errors.value.length > 0}
            aria-describedby={`${id}-problem`}
            onText={(text) => {
              json.value = text;
              errors.value = [];
            }}
          />
          <p id={`${id}-problem`} class="problem">
            {errors.value[0]?.message}
          </p>
        </div>
      ) : (
        <Members
          members={members ?? []}
          draft={draft.value}
          path=""
          errors={errors.value}
          onChange={(next, edited) => {
            draft.value = next;
            errors.value = errors.value.filter(({ path }) => !`${path}.`.startsWith(`${edited}.`));
          }}
        />
      )}
      <div class="actions">
        {children}
        {members && (
          <button
            type="button"
            class="quiet aside"
            onClick={() =>
              runAndFocusError(() => (json.value === undefined ? form.toJson() : form.toFields()))
            }
          >
            {json.value === undefined ? "Edit as JSON" : "Edit in fields"}
          </button>
        )}
      </div>
    </form>
  );
}
