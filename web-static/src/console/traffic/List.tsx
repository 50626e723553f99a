import { useSignal } from "@preact/signals";
import type { TrafficEvent } from "../../watch/index";
import { Empty } from "../parts/Notice";
import { MAX_ENTRIES, type TrafficLog } from "./TrafficLog";
import { DroppedRow, Row } from "./Row";
import { isProblem } from "./labels";

const KEY_OFFSETS: Record<string, number | undefined> = {
  ArrowDown: 1,
  ArrowUp: -1,
  End: MAX_ENTRIES,
  Home: -MAX_ENTRIES,
};

/** The list of calls and refusals, with its filters. */
export function List({ log }: { log: TrafficLog }) {
  const onlyProblems = useSignal(false);
  const query = useSignal("");
  const all = log.shown.value;
  const entries = all.filter(({ event }) => matches(event, onlyProblems.value, query.value));
  // Pause when the user turns to a row, so that it does not move away. Clicks count too, because
  // Safari does not focus a clicked button.
  const pause = () => log.setPaused(true);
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
          value={query.value}
          onInput={({ currentTarget }) => (query.value = currentTarget.value)}
        />
      </div>
      {entries.length > 0 ? (
        <ol
          class="calls"
          aria-label="Calls"
          onFocusIn={pause}
          onClick={pause}
          onKeyDown={moveFocus}
        >
          {entries.map(({ key, event }) =>
            event.type === "dropped" ? (
              <DroppedRow key={key} event={event} />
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

function matches(event: TrafficEvent, onlyProblems: boolean, query: string): boolean {
  if (event.type === "dropped") {
    return !onlyProblems && query === "";
  }
  const { server, method, tool, principal, origin, traceId, reason } = event;
  const text = [server, method, tool, principal, origin, traceId, reason].join("\n");
  return (
    (!onlyProblems || isProblem(event)) && text.toLowerCase().includes(query.trim().toLowerCase())
  );
}

function moveFocus(event: KeyboardEvent): void {
  const rows = [...(event.currentTarget as HTMLElement).querySelectorAll<HTMLElement>(".row")];
  const [index, offset] = [rows.indexOf(event.target as HTMLElement), KEY_OFFSETS[event.key]];
  if (index >= 0 && offset) {
    event.preventDefault();
    rows[Math.max(0, Math.min(index + offset, rows.length - 1))]?.focus();
  }
}
