import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { Heading } from "../parts/Heading";
import { TextBox } from "../parts/TextBox";
import { go, route } from "../route";
import type { Workspace } from "../Workspace";
import { BLANK, check, type FrameDraft, frameDraft, usualName } from "./frameDraft";
import { DIALECTS } from "./SavedFrames";

const PARLEY_SAMPLE = '{ "add": { "description": "Adds", "inputSchema": { "type": "object" } } }';

export function AddFrame({ workspace }: { workspace: Workspace }) {
  const problems = useSignal<Partial<FrameDraft>>({});
  const draft = frameDraft.value;

  // A link can fill the form in, but only the person can send it.
  useLayoutEffect(() => {
    const { url, name = "", dialect = "" } = route.value;
    if (url) {
      frameDraft.value = {
        ...BLANK,
        url,
        name,
        ...(Object.hasOwn(DIALECTS, dialect) && { dialect }),
      };
    }
  }, [route.value]);

  const isTaken = (name: string) =>
    workspace.saved.has(name) ||
    [...workspace.frames.value, ...workspace.servers].some((one) => one.name === name);

  function submit(event: Event) {
    event.preventDefault();
    const { settings, problems: found } = check(frameDraft.value, isTaken);
    const [first] = Object.keys(found);
    problems.value = found;
    if (first) {
      document.getElementById(`frame-${first}`)?.focus();
    } else {
      workspace.add(settings);
      frameDraft.value = BLANK;
      go({ view: "frame", name: settings.name });
    }
  }

  const set = (key: keyof FrameDraft, text: string) => {
    frameDraft.value = { ...frameDraft.value, [key]: text };
    problems.value = { ...problems.value, [key]: undefined };
  };
  const marks = (key: keyof FrameDraft) => ({
    id: `frame-${key}`,
    "aria-describedby": `frame-${key}-about frame-${key}-problem`,
    "aria-invalid": problems.value[key] !== undefined,
  });
  const control = (key: keyof FrameDraft) => ({
    ...marks(key),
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
        {problems.value[key]}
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
          <input {...control("url")} type="url" placeholder="http://localhost:3000/tools.html" />,
        )}
        {row(
          "name",
          "Name",
          "Clients know it by this once it is published.",
          <input {...control("name")} autocomplete="off" placeholder={usualName(draft.url)} />,
        )}
        {row(
          "dialect",
          "Dialect",
          "How the page talks to its parent. One that uses parentTransport speaks the first.",
          <select {...control("dialect")}>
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
              {...marks("tools")}
              code
              placeholder={PARLEY_SAMPLE}
              text={draft.tools}
              onText={(text) => set("tools", text)}
            />,
          )}
        {draft.dialect === "mcp-b" &&
          row("channel", "Channel", "", <input {...control("channel")} placeholder="mcp-iframe" />)}
        {row(
          "origins",
          "Other pages that may call it",
          "Optional: their origins, with spaces between. Assistants need none.",
          <input {...control("origins")} />,
        )}
        <div class="actions">
          <button class="primary">Add</button>
        </div>
      </form>
    </div>
  );
}
