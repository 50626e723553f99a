import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { Heading } from "../parts/Heading";
import { TextBox } from "../parts/TextBox";
import { navigate, route } from "../route";
import type { Workspace } from "../Workspace";
import { EMPTY_DRAFT, validateDraft, type FrameDraft, frameDraft, defaultName } from "./frameDraft";
import { DIALECTS } from "./SavedFrames";

const PARLEY_SAMPLE = '{ "add": { "description": "Adds", "inputSchema": { "type": "object" } } }';

/** The form that adds a frame to the console. */
export function AddFrame({ workspace }: { workspace: Workspace }) {
  const errors = useSignal<Partial<FrameDraft>>({});
  const draft = frameDraft.value;

  // A link can prefill the form, but only the user can submit it.
  useLayoutEffect(() => {
    const { url, name = "", dialect = "" } = route.value;
    if (url) {
      frameDraft.value = {
        ...EMPTY_DRAFT,
        url,
        name,
        ...(Object.hasOwn(DIALECTS, dialect) && { dialect }),
      };
    }
  }, [route.value]);

  const isTaken = (name: string) =>
    workspace.savedFrames.has(name) ||
    [...workspace.frames.value, ...workspace.servers].some((item) => item.name === name);

  function submit(event: Event) {
    event.preventDefault();
    const { settings, errors: formErrors } = validateDraft(frameDraft.value, isTaken);
    const [first] = Object.keys(formErrors);
    errors.value = formErrors;
    if (first) {
      document.getElementById(`frame-${first}`)?.focus();
    } else {
      workspace.add(settings);
      frameDraft.value = EMPTY_DRAFT;
      navigate({ view: "frame", name: settings.name });
    }
  }

  const set = (key: keyof FrameDraft, text: string) => {
    frameDraft.value = { ...frameDraft.value, [key]: text };
    errors.value = { ...errors.value, [key]: undefined };
  };
  const ariaProps = (key: keyof FrameDraft) => ({
    id: `frame-${key}`,
    "aria-describedby": `frame-${key}-about frame-${key}-problem`,
    "aria-invalid": errors.value[key] !== undefined,
  });
  const inputProps = (key: keyof FrameDraft) => ({
    ...ariaProps(key),
    value: draft[key],
    onInput: ({ target }: Event) => set(key, (target as HTMLInputElement).value),
  });
  const row = (key: keyof FrameDraft, label: string, hint: string, input: ComponentChildren) => (
    <div class="field" key={key}>
      <label for={`frame-${key}`}>{label}</label>
      <p id={`frame-${key}-about`} class="hint">
        {hint}
      </p>
      {input}
      <p id={`frame-${key}-problem`} class="problem">
        {errors.value[key]}
      </p>
    </div>
  );

  return (
    <div class="column">
      <header class="head">
        <div>
          <Heading level={1} text="Add a frame" />
          <p class="meta">
            A frame is a web page that offers tools. It runs in this tab, where you can try them and
            publish them for assistants.
          </p>
        </div>
      </header>
      <form class="card form" aria-label="Add a frame" noValidate onSubmit={submit}>
        {row(
          "url",
          "URL",
          `The page must allow ${location.origin} as its parent.`,
          <input
            {...inputProps("url")}
            type="url"
            placeholder="http://localhost:3000/tools.html"
          />,
        )}
        {row(
          "name",
          "Name",
          "Clients know it by this once it is published.",
          <input {...inputProps("name")} autocomplete="off" placeholder={defaultName(draft.url)} />,
        )}
        {row(
          "dialect",
          "Dialect",
          "How the page talks to its parent. One that uses parentTransport speaks the first.",
          <select {...inputProps("dialect")}>
            {Object.entries(DIALECTS).map(([value, label]) => (
              <option value={value}>{label}</option>
            ))}
          </select>,
        )}
        {draft.dialect === "parley" &&
          row(
            "tools",
            "Message types",
            "A Parley page cannot list them, so name those that are to be tools.",
            <TextBox
              {...ariaProps("tools")}
              code
              placeholder={PARLEY_SAMPLE}
              text={draft.tools}
              onText={(text) => set("tools", text)}
            />,
          )}
        {draft.dialect === "mcp-b" &&
          row(
            "channel",
            "Channel",
            "",
            <input {...inputProps("channel")} placeholder="mcp-iframe" />,
          )}
        {row(
          "origins",
          "Other pages that may call it",
          "Optional: their origins, with spaces between. Assistants need none.",
          <input {...inputProps("origins")} />,
        )}
        <div class="actions">
          <button class="primary">Add</button>
        </div>
      </form>
    </div>
  );
}
