import { useSignal } from "@preact/signals";
import { useEffect, useRef } from "preact/hooks";
import { type AppTool, showApp } from "../../apps/index";
import { messageOf } from "../../core/TransomError";
import { objectOf } from "../untypedJson";
import { Notice } from "../parts/Notice";
import { Json } from "../results/Text";
import type { Call } from "./Call";
import type { ServerSession } from "./ServerSession";

const MOST_SAID = 20;

/** The view of MCP Apps for one call, with what it asks of its host. */
export function AppView({ peer, tool, call }: { peer: ServerSession; tool: AppTool; call: Call }) {
  const box = useRef<HTMLDivElement>(null);
  const problem = useSignal("");
  const gone = useSignal(false);
  const said = useSignal<{ label: string; value: object }[]>([]);
  const link = useSignal<{ url: URL; answer: (allowed: boolean) => void }>();

  useEffect(() => {
    const { client } = peer;
    if (!client || !box.current) {
      return;
    }
    const note = (label: string) => (value: object) => {
      said.value = [...said.value, { label, value }].slice(-MOST_SAID);
    };
    const app = showApp(box.current, {
      gateway: location.origin,
      client,
      tool,
      arguments: objectOf(call.params.arguments),
      result: call.result,
      // One at a time, so that the address cannot change under the person's pointer.
      allowLink: (url) =>
        !link.value &&
        new Promise<boolean>((answer) => (link.value = { url, answer })).finally(
          () => (link.value = undefined),
        ),
      onMessage: note("A message for the conversation"),
      onModelContext: note("Context for the model"),
      onLog: note("A log entry"),
    });
    void app
      .then(({ closed }) => closed)
      .catch((error: unknown) => error)
      .then((cause) => {
        link.value?.answer(false);
        problem.value = cause ? messageOf(cause) : "";
        gone.value = true;
      });
    return () => void app.then((shown) => shown.close()).catch(() => undefined);
  }, []);

  return (
    <section class="app" aria-label="The tool's view">
      {/* It is labelled, since what is below could pose as a part of the console. */}
      <div class="berth" hidden={gone.value}>
        <header>
          <strong>View</strong>
          <span class="hint">From the server, in a sandbox</span>
        </header>
        <div ref={box} />
      </div>
      {problem.value ? (
        <Notice tone="bad" title="The view cannot be shown">
          <p>{problem.value}</p>
        </Notice>
      ) : (
        gone.value && <p class="hint">The view has closed itself.</p>
      )}
      {link.value && (
        <Notice tone="warn" title="The view asks to open a link">
          <p class="address">{link.value.url.href}</p>
          <div class="actions">
            <button onClick={() => link.value?.answer(true)}>Open</button>
            <button onClick={() => link.value?.answer(false)}>Decline</button>
          </div>
        </Notice>
      )}
      {said.value.map(({ label, value }) => (
        <div class="labelled">
          <p class="hint">{label}</p>
          <Json value={value} />
        </div>
      ))}
    </section>
  );
}
