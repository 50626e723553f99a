import { useId } from "preact/hooks";
import { asString } from "../untypedJson";
import { TextBox } from "../parts/TextBox";
import { initialDraft, describeBounds, type Draft, partsOf, type FieldError } from "./draft";
import type { Field, Member } from "./Field";

interface FieldContext {
  draft: Draft;
  path: string;
  errors: FieldError[];
  /** Receives the new draft, and the path of the field that was edited. */
  onChange: (draft: Draft, path: string) => void;
}

type Props = Member & FieldContext & { onRemove?: () => void };

const withPart = (draft: Draft, index: number, part: Draft) =>
  Object.assign([...partsOf(draft)], { [index]: part });

/** Returns the context of one member or item. */
const childContext = (
  { draft, path, errors, onChange }: FieldContext,
  index: number,
): FieldContext => ({
  draft: partsOf(draft)[index],
  path: `${path}.${index}`,
  errors,
  onChange: (part, edited) => onChange(withPart(draft, index, part), edited),
});

/** Renders a field for each member of an object. */
export function Members({ members, ...context }: FieldContext & { members: Member[] }) {
  return members.map((member, index) => (
    <FieldView key={index} {...member} {...childContext(context, index)} />
  ));
}

function FieldView(props: Props) {
  const { name, field, required, draft, path, errors, onChange, onRemove } = props;
  const id = useId();
  const errorMessage = errors.find((item) => item.path === path)?.message;
  const isComposite = ["choices", "list", "group"].includes(field.kind);
  const label = field.title || name;
  const removable = field.kind === "group" && !required && draft !== undefined;
  const remove = onRemove ?? (removable ? () => onChange(undefined, path) : undefined);
  const aria = { "aria-describedby": `${id}-about ${id}-problem`, "aria-invalid": !!errorMessage };
  const kind = { text: "", number: "number", integer: "integer", json: "JSON" }[
    field.kind as "text"
  ];
  const details = [
    required && !onRemove && "required",
    field.format || kind,
    describeBounds(field),
  ];
  return (
    <div
      class={`field ${field.kind}`}
      {...(isComposite && {
        role: "group",
        "aria-labelledby": `${id}-label`,
        tabIndex: -1,
        ...aria,
      })}
    >
      <div class="field-head">
        <label id={`${id}-label`} for={isComposite ? undefined : id}>
          {label}
        </label>
        <span class="facts">{details.filter(Boolean).join(" · ")}</span>
        {remove && (
          <button type="button" class="quiet" aria-label={`Remove ${label}`} onClick={remove}>
            Remove
          </button>
        )}
      </div>
      <p id={`${id}-about`} class="hint">
        {field.description}
      </p>
      {isComposite ? (
        <CompositeInput {...props} name={label} />
      ) : (
        <SingleInput {...props} ariaProps={{ id, "aria-required": required, ...aria }} />
      )}
      <p id={`${id}-problem`} class="problem">
        {errorMessage}
      </p>
    </div>
  );
}

const BOOLEAN_OPTIONS = [{ label: "false" }, { label: "true" }];

function SingleInput({
  field,
  required,
  draft,
  path,
  onChange,
  ariaProps,
}: Props & { ariaProps: object }) {
  const flag = field.kind === "flag";
  if (flag && (required || field.defaultValue !== undefined)) {
    return (
      <input
        {...ariaProps}
        type="checkbox"
        checked={draft === true}
        indeterminate={draft === undefined}
        onChange={({ currentTarget }) => onChange(currentTarget.checked, path)}
      />
    );
  } else if (flag || field.kind === "choice") {
    // An optional boolean gets a select, because a checkbox cannot express "not set".
    const chosen = (index: string) => (index === "" ? undefined : flag ? index === "1" : index);
    return (
      <select
        {...ariaProps}
        value={draft === undefined ? "" : String(Number(draft))}
        onChange={({ currentTarget }) => onChange(chosen(currentTarget.value), path)}
      >
        <option value="">{required ? "Choose…" : "Not set"}</option>
        {("options" in field ? field.options : BOOLEAN_OPTIONS).map(({ label }, index) => (
          <option value={index}>{label}</option>
        ))}
      </select>
    );
  }
  const placeholder = placeholderOf(field);
  const onText = (text: string) => onChange(text, path);
  // Avoid type="number", which drops text that it cannot parse, and changes its value on scrolling.
  return field.kind === "text" || field.kind === "json" ? (
    <TextBox
      {...ariaProps}
      {...{ placeholder, onText }}
      text={asString(draft)}
      code={field.kind === "json"}
    />
  ) : (
    <input
      {...ariaProps}
      autocomplete="off"
      placeholder={placeholder}
      value={asString(draft)}
      onInput={({ currentTarget }) => onText(currentTarget.value)}
    />
  );
}

function placeholderOf({ kind, defaultValue, example = defaultValue }: Field): string {
  const shown = kind === "text" ? asString(example) : JSON.stringify(example);
  return example === undefined ? "" : shown;
}

function CompositeInput(props: Props) {
  const { name, field, required, draft, path, onChange } = props;
  const parts = partsOf(draft);
  const set = (next: Draft[]) => onChange(next.length > 0 || required ? next : undefined, path);
  const addButton = (onClick: () => void) => (
    <button type="button" class="add" aria-label={`Add to ${name}`} onClick={onClick}>
      + Add
    </button>
  );
  if (field.kind === "choices") {
    const toggle = (index: string) =>
      set(parts.includes(index) ? parts.filter((item) => item !== index) : [...parts, index]);
    return (
      <div class="options">
        {field.options.map(({ label }, index) => (
          <label>
            <input
              type="checkbox"
              checked={parts.includes(String(index))}
              onChange={() => toggle(String(index))}
            />
            {label}
          </label>
        ))}
      </div>
    );
  } else if (field.kind === "list") {
    return (
      <div class={parts.length > 0 ? "nested" : undefined}>
        {parts.map((_, index) => (
          <FieldView
            key={index}
            name={`${name} ${index + 1}`}
            field={{ ...field.item, title: "" }}
            required
            onRemove={() => set(parts.filter((_, other) => other !== index))}
            {...childContext(props, index)}
          />
        ))}
        {addButton(() => set([...parts, initialDraft(field.item, true)]))}
      </div>
    );
  }
  return field.kind === "group" && draft !== undefined ? (
    <div class="nested">
      <Members {...props} members={field.members} />
    </div>
  ) : (
    addButton(() => onChange(initialDraft(field, true), path))
  );
}
