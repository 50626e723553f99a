import type { ServerStatus } from "../../watch/index";
import type { Credentials } from "../credentials/Credentials";
import { statusOfCredential } from "../credentials/labels";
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

/** Returns a server's status label. The gateway's state does not say what this person has saved. */
export function statusOf({ name, state }: ServerStatus, credentials: Credentials): StatusInfo {
  const credential = credentials.of(name);
  if (credential && credentials.isMissing(name)) {
    return statusOfCredential(credential);
  }
  const isSetUp = credential?.state === "saved" || credentials.hasGrant(name);
  return STATES[state === "needs-setup" && isSetUp ? "idle" : state];
}

export const describeKind = ({ kind, origin }: ServerStatus): string =>
  origin ? `Published by ${origin}` : KINDS[kind];
