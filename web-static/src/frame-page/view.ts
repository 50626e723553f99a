import { element } from "../element";

/** What the gateway asks a person for. */
export interface Form {
  server: string;
  /** How long a grant holds. A token is kept as it is, and has none. */
  days?: number;
  inputs: Input[];
}

interface Input {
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
  form: Form,
  parentOrigin: string,
  answer: (values?: Record<string, string>) => void,
): void {
  const allow = element("button", { type: "submit" }, "Allow");
  const cancel = element("button", { type: "button", onclick: () => answer() }, "Cancel");
  // Not the form's submit event: a sandbox without allow-forms never fires it.
  const submit = (event: Event) => {
    event.preventDefault();
    if (!allow.disabled && sheet.reportValidity()) {
      allow.disabled = cancel.disabled = true;
      // A pasted key often brings a space along.
      answer(Object.fromEntries([...fields].map(([id, field]) => [id, field.value.trim()])));
    }
  };
  allow.onclick = submit;
  const sheet = element(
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
    ...form.inputs.flatMap(row),
    element(
      "p",
      { className: "muted" },
      `The page never sees what you type. It is kept in this browser${form.days ? `, encrypted, for ${form.days} days` : ""}.`,
    ),
    element("div", { className: "actions" }, allow, cancel),
  );
  sheet.onkeydown = (event) => {
    if (event.key === "Escape") {
      cancel.click();
    }
  };
  show(sheet);
  const first = form.inputs.find((input) => input.objection) ?? form.inputs[0];
  fields.get(first?.id ?? "")?.focus();
}

function row(input: Input): Node[] {
  const field = fields.get(input.id) ?? newField(input);
  fields.set(input.id, field);
  field.ariaInvalid = String(input.objection !== undefined);
  const label = element("label", {}, input.description, field);
  return input.objection
    ? [label, element("p", { className: "bad", role: "alert" }, input.objection)]
    : [label];
}

function newField({ id, options, password, preset }: Input): HTMLInputElement | HTMLSelectElement {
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
