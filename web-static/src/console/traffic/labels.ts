import type { CallEvent, RefusalEvent } from "../../watch/index";
import type { Standing } from "../parts/Status";

const OUTCOMES: Record<CallEvent["outcome"], Standing> = {
  ok: { tone: "good", label: "OK" },
  failed: { tone: "bad", label: "Failed" },
  error: { tone: "bad", label: "Error" },
  refused: { tone: "warn", label: "Refused" },
  cancelled: { tone: "idle", label: "Cancelled" },
  unanswered: { tone: "idle", label: "Sent" },
};

export function standingOf(event: CallEvent | RefusalEvent): Standing {
  const { tone, label } = OUTCOMES[event.type === "call" ? event.outcome : "refused"];
  return { tone, label: event.code === undefined ? label : `${label} ${event.code}` };
}

export const isProblem = (event: CallEvent | RefusalEvent): boolean =>
  ["bad", "warn"].includes(standingOf(event).tone);

export const amount = (number: number): string => Math.round(number).toLocaleString("en");

const measure = (number: number) => (number < 10 ? number.toFixed(1) : amount(number));

export const duration = (ms: number): string =>
  ms < 1000 ? `${measure(ms)} ms` : `${measure(ms / 1000)} s`;

export const clock = (time: number): string => new Date(time).toLocaleTimeString("en-GB");
