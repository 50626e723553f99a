import { useSignal } from "@preact/signals";
import type { TrafficEvent } from "../../watch/index";
import { Empty } from "../parts/Notice";
import { MOST_ENTRIES, type Recording } from "./Recording";
import { Gap, Row } from "./Row";
import { isProblem } from "./labels";

const STEPS: Record<string, number | undefined> = {
  ArrowDown: 1,
  ArrowUp: -1,
  End: MOST_ENTRIES,
  Home: -MOST_ENTRIES,
};

export function List({ recording }: { recording: Recording }) {
  const onlyProblems = useSignal(false);
  const wanted = useSignal("");
  const all = recording.shown.value;
  const entries = all.filter(({ event }) => matches(event, onlyProblems.value, wanted.value));
  // Rows must not move away from under a person who has turned to one. Safari focuses no button at a click.
  const pause = () => recording.setPaused(true);
  return (
    <>
      <div class="actions filters">
        <div class="segments" role="group" aria-label="Show">
          {[false, true].map((only) => (
            <button
              key={only}
              aria-pressed={onlyProblems.value === only}
              onClick={() => (onlyProblems.value = only)}
            >
              {only ? "Problems" : "All"}
            </button>
          ))}
        </div>
        <input
          type="search"
          aria-label="Filter"
          placeholder="Server, tool or caller"
          value={wanted.value}
          onInput={({ currentTarget }) => (wanted.value = currentTarget.value)}
        />
      </div>
      {entries.length > 0 ? (
        <ol class="calls" aria-label="Calls" onFocusIn={pause} onClick={pause} onKeyDown={step}>
          {entries.map(({ key, event }) =>
            event.type === "dropped" ? (
              <Gap key={key} event={event} />
            ) : (
              <Row key={key} event={event} />
            ),
          )}
        </ol>
      ) : all.length > 0 ? (
        <Empty title="Nothing matches" />
      ) : (
        <Empty title="No calls yet">
          <p>
            The gateway records only while this view is open. Call a tool from an assistant, a page
            or another tab, and it shows here.
          </p>
        </Empty>
      )}
    </>
  );
}

function matches(event: TrafficEvent, onlyProblems: boolean, wanted: string): boolean {
  if (event.type === "dropped") {
    return !onlyProblems && wanted === "";
  }
  const { server, method, tool, principal, origin, traceId, reason } = event;
  const text = [server, method, tool, principal, origin, traceId, reason].join("\n");
  return (
    (!onlyProblems || isProblem(event)) && text.toLowerCase().includes(wanted.trim().toLowerCase())
  );
}

function step(event: KeyboardEvent): void {
  const rows = [...(event.currentTarget as HTMLElement).querySelectorAll<HTMLElement>(".row")];
  const [at, by] = [rows.indexOf(event.target as HTMLElement), STEPS[event.key]];
  if (at >= 0 && by) {
    event.preventDefault();
    rows[Math.max(0, Math.min(at + by, rows.length - 1))]?.focus();
  }
}
