import { element } from "../element";

/** What the gateway asks a person for. */
export interface SetupForm {
  server: string;
  /** How long a grant holds. A token is kept as it is, and has none. */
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

/** The fields keep what was typed when the gateway objects to one of them. */
const fields = new Map<string, HTMLInputElement | HTMLSelectElement>();

function show(...children: Node[]): void {
  document.querySelector("main")?.replaceChildren(...children);
}

export function showStatus(server: string, text: string, failed = false): void {
  fields.clear();
  show(
    element("h1", {}, server),
    element("p", { className: failed ? "bad" : "muted", role: "status" }, text),
  );
  if (failed) {
    // The frame may be hidden.
    console.error(`Transom: ${text}`);
  }
}

/** Asks the person, and answers with the values, or with nothing if they decline. */
export function showForm(
  form: SetupForm,
  parentOrigin: string,
  onSubmit: (values?: Record<string, string>) => void,
): void {
  const allow = element("button", { type: "submit" }, "Allow");
  const cancel = element("button", { type: "button", onclick: () => onSubmit() }, "Cancel");
  // Not the form's submit event: a sandbox without allow-forms never fires it.
  const submit = (event: Event) => {
    event.preventDefault();
    if (!allow.disabled && formElement.reportValidity()) {
      allow.disabled = cancel.disabled = true;
      // A pasted key often brings a space along.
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
