import { useSignal } from "@preact/signals";
import type { CallEvent, DroppedEvent, RefusalEvent } from "../../watch/index";
import { count, Status } from "../parts/Status";
import { Detail } from "./Detail";
import { clock, duration, standingOf } from "./labels";

export function Row({ event }: { event: CallEvent | RefusalEvent }) {
  const open = useSignal(false);
  const { server, method, tool, reason } = event;
  return (
    <li>
      <button class="row" aria-expanded={open.value} onClick={() => (open.value = !open.value)}>
        <time>{clock(event.time)}</time> <Status {...standingOf(event)} />{" "}
        <span class="server">
          {server ?? (event.type === "call" && <span class="hint">catalog</span>)}
        </span>{" "}
        <span class="what">
          {method && <code>{tool ?? method}</code>} <span class="reason">{reason}</span>
        </span>{" "}
        <span class="via">{event.dialect === "parley" ? "Parley" : ROUTES[event.route]}</span>{" "}
        <span class="took">
          {event.type === "call" && event.ms !== undefined && duration(event.ms)}
        </span>
      </button>
      {open.value && <Detail event={event} />}
    </li>
  );
}

const ROUTES = { bus: "Bus", http: "HTTP" };

export function Gap({ event: { calls, refusals } }: { event: DroppedEvent }) {
  const parts = [calls && count(calls, "call"), refusals && count(refusals, "refusal")];
  return (
    <li class="gap hint">
      Too many to list: {parts.filter(Boolean).join(" and ")}, counted only in the plots.
    </li>
  );
}
