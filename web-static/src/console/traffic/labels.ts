// Formats the statuses, numbers and times of the Traffic page.
import type { CallEvent, RefusalEvent } from "../../watch/index";
import type { StatusInfo } from "../parts/Status";

const OUTCOMES: Record<CallEvent["outcome"], StatusInfo> = {
  ok: { tone: "good", label: "OK" },
  failed: { tone: "bad", label: "Failed" },
  error: { tone: "bad", label: "Error" },
  refused: { tone: "warn", label: "Refused" },
  cancelled: { tone: "idle", label: "Cancelled" },
  unanswered: { tone: "idle", label: "Sent" },
};

export function statusOf(event: CallEvent | RefusalEvent): StatusInfo {
  const { tone, label } = OUTCOMES[event.type === "call" ? event.outcome : "refused"];
  return { tone, label: event.code === undefined ? label : `${label} ${event.code}` };
}

export const isProblem = (event: CallEvent | RefusalEvent): boolean =>
  ["bad", "warn"].includes(statusOf(event).tone);

export const formatCount = (number: number): string => Math.round(number).toLocaleString("en");

const formatDecimal = (number: number) => (number < 10 ? number.toFixed(1) : formatCount(number));

export const formatDuration = (ms: number): string =>
  ms < 1000 ? `${formatDecimal(ms)} ms` : `${formatDecimal(ms / 1000)} s`;

export const formatTime = (time: number): string => new Date(time).toLocaleTimeString("en-GB");
