import { element } from "../element";

/** The form with which the gateway asks the user for a server's inputs. */
export interface SetupForm {
  server: string;
  /** How many days a grant is valid. Absent in the token form, as a token is stored as it is. */
  days?: number;
  inputs: SetupInput[];
}

interface SetupInput {
  id: string;
  description: string;
  password: boolean;
  options: string[];
  preset?: string;
  objection?: string;
}

/**
 * The form's fields by input id. They are reused, so that they keep their values when the gateway
 * rejects one.
 */
const fields = new Map<string, HTMLInputElement | HTMLSelectElement>();

function show(...children: Node[]): void {
  document.querySelector("main")?.replaceChildren(...children);
}

/** Replaces the page's content with a status message. */
export function showStatus(server: string, text: string, failed = false): void {
  fields.clear();
  show(
    element("h1", {}, server),
    element("p", { className: failed ? "bad" : "muted", role: "status" }, text),
  );
  if (failed) {
    // Log it too, because the frame may be hidden.
    console.error(`Transom: ${text}`);
  }
}

/** Shows the form, and calls `onSubmit` with the values, or with nothing if the user declines. */
export function showForm(
  form: SetupForm,
  parentOrigin: string,
  onSubmit: (values?: Record<string, string>) => void,
): void {
  const allow = element("button", { type: "submit" }, "Allow");
  const cancel = element("button", { type: "button", onclick: () => onSubmit() }, "Cancel");
  // Handles the button's click, because a sandbox without allow-forms never fires the form's submit
  // event.
  const submit = (event: Event) => {
    event.preventDefault();
    if (!allow.disabled && formElement.reportValidity()) {
      allow.disabled = cancel.disabled = true;
      // Trim the values: a pasted key often has a stray space.
      onSubmit(Object.fromEntries([...fields].map(([id, field]) => [id, field.value.trim()])));
    }
  };
  allow.onclick = submit;
  const formElement = element(
    "form",
    {},
    element("h1", {}, `Allow ${form.server}?`),
    element(
      "p",
      {},
      "The page at ",
      element("strong", {}, parentOrigin),
      " wants to use the server ",
      element("strong", {}, form.server),
      " for you.",
    ),
    ...form.inputs.flatMap(renderInput),
    element(
      "p",
      { className: "muted" },
      `The page never sees what you type. It is kept in this browser${form.days ? `, encrypted, for ${form.days} days` : ""}.`,
    ),
    element("div", { className: "actions" }, allow, cancel),
  );
  formElement.onkeydown = (event) => {
    if (event.key === "Escape") {
      cancel.click();
    }
  };
  show(formElement);
  const first = form.inputs.find((input) => input.objection) ?? form.inputs[0];
  fields.get(first?.id ?? "")?.focus();
}

function renderInput(input: SetupInput): Node[] {
  const field = fields.get(input.id) ?? createField(input);
  fields.set(input.id, field);
  field.ariaInvalid = String(input.objection !== undefined);
  const label = element("label", {}, input.description, field);
  return input.objection
    ? [label, element("p", { className: "bad", role: "alert" }, input.objection)]
    : [label];
}

function createField({
  id,
  options,
  password,
  preset,
}: SetupInput): HTMLInputElement | HTMLSelectElement {
  if (options.length > 0) {
    const choices = options.map((value) =>
      element("option", { value, selected: value === preset }, value),
    );
    return element("select", { name: id }, ...choices);
  }
  return element("input", {
    name: id,
    type: password ? "password" : "text",
    value: preset ?? "",
    required: preset !== "",
    autocomplete: "off",
    spellcheck: false,
  });
}
