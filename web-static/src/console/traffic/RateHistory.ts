import { signal } from "@preact/signals";
import type { TrafficEvent } from "../../watch/index";
import { isProblem } from "./labels";

export const HISTORY_SECONDS = 60;

/** What ended in one second. */
export interface SecondStats {
  /** Calls and refusals. */
  all: number;
  problems: number;
  /** The calls that make up `ms`. */
  timed: number;
  ms: number;
}

const emptySecond = (): SecondStats => ({ all: 0, problems: 0, timed: 0, ms: 0 });
const now = () => Math.floor(performance.now() / 1000);

/** The last minute, oldest first. It goes by this page's clock, as the gateway's may differ. */
export class RateHistory {
  readonly seconds = signal(Array.from({ length: HISTORY_SECONDS }, emptySecond));
  #latest = now();

  /** With no events, it only lets time pass. */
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
  // A subscription lasts as long as its client likes.
  if (event.type === "call" && event.ms !== undefined && event.method !== "subscriptions/listen") {
    second.timed++;
    second.ms += event.ms;
  }
}
