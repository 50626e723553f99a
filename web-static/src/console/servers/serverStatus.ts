import type { ServerStatus } from "../../watch/index";
import type { StatusInfo } from "../parts/Status";

const STATES: Record<ServerStatus["state"], StatusInfo> = {
  idle: { tone: "idle", label: "Idle" },
  starting: { tone: "busy", label: "Starting" },
  running: { tone: "good", label: "Running" },
  failed: { tone: "bad", label: "Failed" },
  "needs-setup": { tone: "warn", label: "Needs setup" },
};

const KINDS: Record<ServerStatus["kind"], string> = {
  process: "Process",
  remote: "Remote server",
  builtin: "Built in",
  published: "Published frame",
};

/** Returns the status label for a server's state. */
export const statusOf = ({ state }: ServerStatus): StatusInfo => STATES[state];

export const describeKind = ({ kind, origin }: ServerStatus): string =>
  origin ? `Published by ${origin}` : KINDS[kind];
