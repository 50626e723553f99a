import type { ServerStatus } from "../../watch/index";
import type { Standing } from "../parts/Status";

const STATES: Record<ServerStatus["state"], Standing> = {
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

export const standingOf = ({ state }: ServerStatus): Standing => STATES[state];

export const kindOf = ({ kind, origin }: ServerStatus): string =>
  origin ? `Published by ${origin}` : KINDS[kind];
