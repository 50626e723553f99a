import type { Standing } from "./parts/Status";
import type { ServerSession } from "./peer/ServerSession";
import type { Route } from "./route";
import { kindOf, standingOf } from "./servers/serverStatus";
import type { Workspace } from "./Workspace";

/** A server or a frame, as the sidebar and the overview list it. */
export interface Entry {
  to: Route & { name: string };
  standing: Standing;
  about: string;
  peer: ServerSession;
  revision?: string;
  cause?: string;
}

export function entriesOf(workspace: Workspace): { servers: Entry[]; frames: Entry[] } {
  const listed = (published: boolean) =>
    workspace.servers
      .filter(({ kind }) => (kind === "published") === published)
      .map((status) => ({
        to: { view: "server", name: status.name },
        standing: standingOf(status),
        about: kindOf(status),
        peer: workspace.peer(status.name),
        revision: status.revision,
        cause: status.state === "failed" ? status.cause : undefined,
      }));
  const own = workspace.frames.value.map(({ name, standing, settings, peer, failure }) => ({
    to: { view: "frame", name },
    standing,
    about: settings.value.url,
    peer,
    revision: peer.client?.getNegotiatedProtocolVersion(),
    cause: failure.value,
  }));
  return {
    servers: listed(false).map(orAsking),
    frames: [...own, ...listed(true)].map(orAsking),
  };
}

/** A question matters more than a state, since the person may be looking at another view. */
const orAsking = (entry: Entry): Entry =>
  entry.peer.questions.open.value.length > 0
    ? { ...entry, standing: { tone: "warn", label: "Asks you" } }
    : entry;
