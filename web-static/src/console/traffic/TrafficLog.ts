import { batch, signal } from "@preact/signals";
import type { TrafficEvent } from "../../watch/index";
import { RateHistory } from "./RateHistory";

export const MAX_ENTRIES = 300;

export interface Entry {
  key: number;
  event: TrafficEvent;
}

/**
 * Holds the latest traffic events, newest first. While it is paused, `shown` stays the same and
 * recording continues.
 */
export class TrafficLog {
  readonly history = new RateHistory();
  readonly shown = signal<Entry[]>([]);
  readonly paused = signal(false);
  /** How many calls and refusals have come since it was paused. */
  readonly unseen = signal(0);
  #entries: Entry[] = [];
  #nextKey = 0;

  add(events: TrafficEvent[]): void {
    batch(() => {
      for (const event of events) {
        this.#addEntry(event);
        this.unseen.value += event.type === "dropped" ? event.calls + event.refusals : 1;
      }
      this.#entries = this.#entries.slice(0, MAX_ENTRIES);
      this.history.add(events);
      this.setPaused(this.paused.value);
    });
  }

  /**
   * Adds an entry. Consecutive `dropped` events are merged into one row, because a flood is
   * reported many times a second.
   */
  #addEntry(event: TrafficEvent): void {
    const [latest] = this.#entries;
    if (event.type === "dropped" && latest?.event.type === "dropped") {
      const { since, calls, refusals, ms } = latest.event;
      const sums = { calls: calls + event.calls, refusals: refusals + event.refusals };
      this.#entries[0] = { ...latest, event: { ...event, ...sums, since, ms: ms + event.ms } };
    } else {
      this.#entries.unshift({ key: this.#nextKey++, event });
    }
  }

  setPaused(paused: boolean): void {
    this.paused.value = paused;
    if (!paused) {
      this.shown.value = [...this.#entries];
      this.unseen.value = 0;
    }
  }

  clear(): void {
    this.#entries = [];
    this.setPaused(false);
  }
}
