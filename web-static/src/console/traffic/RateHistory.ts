import { signal } from "@preact/signals";
import type { TrafficEvent } from "../../watch/index";
import { isProblem } from "./labels";

export const HISTORY_SECONDS = 60;

/** The totals of the events that ended in one second. */
export interface SecondStats {
  /** The number of calls and refusals. */
  all: number;
  problems: number;
  /** The number of calls that `ms` adds up. */
  timed: number;
  ms: number;
}

const emptySecond = (): SecondStats => ({ all: 0, problems: 0, timed: 0, ms: 0 });
const now = () => Math.floor(performance.now() / 1000);

/**
 * The traffic totals for each second of the last minute, oldest first. It uses this page's clock,
 * as the gateway's may differ.
 */
export class RateHistory {
  readonly seconds = signal(Array.from({ length: HISTORY_SECONDS }, emptySecond));
  #latest = now();

  /** Adds events to the current second. With no events, it only advances the time. */
  add(events: TrafficEvent[]): void {
    const passed = Math.min(now() - this.#latest, HISTORY_SECONDS);
    const seconds = [
      ...this.seconds.peek().slice(passed),
      ...Array.from({ length: passed }, emptySecond),
    ];
    this.#latest = now();
    events.forEach((event) => addEvent(event, seconds.at(-1) as SecondStats));
    this.seconds.value = seconds;
  }
}

function addEvent(event: TrafficEvent, second: SecondStats): void {
  if (event.type === "dropped") {
    second.all += event.calls + event.refusals;
    second.problems += event.refusals;
    second.timed += event.calls;
    second.ms += event.ms;
    return;
  }
  second.all++;
  second.problems += Number(isProblem(event));
  // Leave subscriptions out of the latency: they last as long as their client wants.
  if (event.type === "call" && event.ms !== undefined && event.method !== "subscriptions/listen") {
    second.timed++;
    second.ms += event.ms;
  }
}
