import type { ServerStatus } from "../../watch/index";
import { statusOfCredential } from "../credentials/labels";
import { explain, SEE_LOG } from "../explain";
import type { ListedServer } from "../GatewayConnection";
import type { StatusInfo } from "../parts/Status";
import type { Workspace } from "../Workspace";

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
export function statusOf(server: ListedServer, { connection, credentials }: Workspace): StatusInfo {
  const { name, kind, tools, open, sessions, checking, checkError } = server;
  const credential = credentials.of(name);
  const isSetUp = credential?.state === "saved" || credentials.hasGrant(name);
  const state = server.state === "needs-setup" && isSetUp ? "idle" : server.state;
  if (connection.state.value !== "online") {
    return { tone: "idle", label: "Unknown" };
  } else if (credential && credentials.isMissing(name)) {
    return statusOfCredential(credential);
  } else if (checking) {
    return { tone: "busy", label: "Checking" };
  } else if (checkError) {
    return { tone: "warn", label: "Check failed" };
  } else if (kind === "published" && !open) {
    // The gateway lists a declared page while it is closed, and any other while it may be reloading.
    return { tone: "idle", label: "Not open" };
  }
  const isReady = open
    ? sessions === 0 && state !== "failed"
    : state === "idle" && tools !== undefined;
  return isReady ? { tone: "good", label: "Ready" } : STATES[state];
}

/** Returns why a server has failed, or could not be checked. */
export function causeOf(server: ListedServer, { connection }: Workspace): string | undefined {
  const cause = server.stderr?.length
    ? server.cause?.replace(SEE_LOG, "")
    : (server.cause ?? server.checkError);
  return cause && explain(cause, connection.viewer.value);
}

export const describeKind = ({ kind, origin, open }: ListedServer): string =>
  origin ? `${open ? "Published by" : "A page of"} ${origin}` : KINDS[kind];
