import { useId } from "preact/hooks";
import { textOf } from "../untypedJson";
import { TextBox } from "../parts/TextBox";
import { blank, boundsOf, type Draft, partsOf, type Problem } from "./draft";
import type { Field, Member } from "./Field";

interface Place {
  draft: Draft;
  path: string;
  problems: Problem[];
  /** Takes the path of the field that was edited, too. */
  onChange: (draft: Draft, path: string) => void;
}

type Props = Member & Place & { onRemove?: () => void };

const replaced = (draft: Draft, at: number, part: Draft) =>
  Object.assign([...partsOf(draft)], { [at]: part });

/** The place of one member or item. */
const within = ({ draft, path, problems, onChange }: Place, at: number): Place => ({
  draft: partsOf(draft)[at],
  path: `${path}.${at}`,
  problems,
  onChange: (part, edited) => onChange(replaced(draft, at, part), edited),
});

export function Members({ members, ...place }: Place & { members: Member[] }) {
  return members.map((member, at) => <FieldView key={at} {...member} {...within(place, at)} />);
}

function FieldView(props: Props) {
  const { name, field, required, draft, path, problems, onChange, onRemove } = props;
  const id = useId();
  const problem = problems.find((one) => one.path === path)?.message;
  const several = ["choices", "list", "group"].includes(field.kind);
  const label = field.title || name;
  const removable = field.kind === "group" && !required && draft !== undefined;
  const remove = onRemove ?? (removable ? () => onChange(undefined, path) : undefined);
  const aria = { "aria-describedby": `${id}-about ${id}-problem`, "aria-invalid": !!problem };
  const kind = { text: "", number: "number", integer: "integer", json: "JSON" }[
    field.kind as "text"
  ];
  const facts = [required && !onRemove && "required", field.format || kind, boundsOf(field)];
  return (
    <div
      class={`field ${field.kind}`}
      {...(several && { role: "group", "aria-labelledby": `${id}-label`, tabIndex: -1, ...aria })}
    >
      <div class="field-head">
        <label id={`${id}-label`} for={several ? undefined : id}>
          {label}
        </label>
        <span class="facts">{facts.filter(Boolean).join(" · ")}</span>
        {remove && (
          <button type="button" class="quiet" aria-label={`Remove ${label}`} onClick={remove}>
            Remove
          </button>
        )}
      </div>
      <p id={`${id}-about`} class="hint">
        {field.description}
      </p>
      {several ? (
        <Several {...props} name={label} />
      ) : (
        <Single {...props} marks={{ id, "aria-required": required, ...aria }} />
      )}
      <p id={`${id}-problem`} class="problem">
        {problem}
      </p>
    </div>
  );
}

const TRUTHS = [{ label: "false" }, { label: "true" }];

function Single({ field, required, draft, path, onChange, marks }: Props & { marks: object }) {
  const flag = field.kind === "flag";
  if (flag && (required || field.preset !== undefined)) {
    return (
      <input
        {...marks}
        type="checkbox"
        checked={draft === true}
        indeterminate={draft === undefined}
        onChange={({ currentTarget }) => onChange(currentTarget.checked, path)}
      />
    );
  } else if (flag || field.kind === "choice") {
    // A box has no way to say "neither", which an optional boolean needs.
    const chosen = (at: string) => (at === "" ? undefined : flag ? at === "1" : at);
    return (
      <select
        {...marks}
        value={draft === undefined ? "" : String(Number(draft))}
        onChange={({ currentTarget }) => onChange(chosen(currentTarget.value), path)}
      >
        <option value="">{required ? "Choose…" : "Not set"}</option>
        {("options" in field ? field.options : TRUTHS).map(({ label }, at) => (
          <option value={at}>{label}</option>
        ))}
      </select>
    );
  }
  const placeholder = sample(field);
  const onText = (text: string) => onChange(text, path);
  // Not type="number", which drops what it cannot read, and changes under a scrolling wheel.
  return field.kind === "text" || field.kind === "json" ? (
    <TextBox
      {...marks}
      {...{ placeholder, onText }}
      text={textOf(draft)}
      code={field.kind === "json"}
    />
  ) : (
    <input
      {...marks}
      autocomplete="off"
      placeholder={placeholder}
      value={textOf(draft)}
      onInput={({ currentTarget }) => onText(currentTarget.value)}
    />
  );
}

function sample({ kind, preset, example = preset }: Field): string {
  const shown = kind === "text" ? textOf(example) : JSON.stringify(example);
  return example === undefined ? "" : shown;
}

function Several(props: Props) {
  const { name, field, required, draft, path, onChange } = props;
  const parts = partsOf(draft);
  const set = (next: Draft[]) => onChange(next.length > 0 || required ? next : undefined, path);
  const adder = (onClick: () => void) => (
    <button type="button" class="add" aria-label={`Add to ${name}`} onClick={onClick}>
      + Add
    </button>
  );
  if (field.kind === "choices") {
    const toggle = (at: string) =>
      set(parts.includes(at) ? parts.filter((one) => one !== at) : [...parts, at]);
    return (
      <div class="options">
        {field.options.map(({ label }, at) => (
          <label>
            <input
              type="checkbox"
              checked={parts.includes(String(at))}
              onChange={() => toggle(String(at))}
            />
            {label}
          </label>
        ))}
      </div>
    );
  } else if (field.kind === "list") {
    return (
      <div class={parts.length > 0 ? "nested" : undefined}>
        {parts.map((_, at) => (
          <FieldView
            key={at}
            name={`${name} ${at + 1}`}
            field={{ ...field.item, title: "" }}
            required
            onRemove={() => set(parts.filter((_, other) => other !== at))}
            {...within(props, at)}
          />
        ))}
        {adder(() => set([...parts, blank(field.item, true)]))}
      </div>
    );
  }
  return field.kind === "group" && draft !== undefined ? (
    <div class="nested">
      <Members {...props} members={field.members} />
    </div>
  ) : (
    adder(() => onChange(blank(field, true), path))
  );
}
