import { useEffect } from "preact/hooks";
import { messageOf } from "../../core/TransomError";
import type { ServerStatus } from "../../watch/index";
import { objectOf } from "../untypedJson";
import { Heading } from "../parts/Heading";
import { Empty, Notice } from "../parts/Notice";
import { count, Status } from "../parts/Status";
import { PeerView } from "../peer/PeerView";
import { route } from "../route";
import type { Workspace } from "../Workspace";
import { ConnectView } from "./ConnectView";
import { kindOf, standingOf } from "./serverStatus";

export function ServerView({ workspace, status }: { workspace: Workspace; status: ServerStatus }) {
  const { uplink } = workspace;
  const { name, revision, sessions, cause, stderr = [] } = status;
  const peer = workspace.peer(name);
  const state = peer.state.value;
  const open = () => void (uplink.gateway && peer.open(uplink.gateway.transport(name)));

  // A session is a process, so there is none until the person looks at what the server offers.
  const wanted = uplink.state.value === "online" && route.value.tab !== "connect";
  useEffect(() => {
    if (wanted && peer.state.value === "closed") {
      open();
    }
  }, [wanted]);

  const declined = state === "failed" && objectOf(peer.error.value).code === "USER_CANCELLED";
  const failed =
    state !== "opening" && !declined && (state === "failed" || status.state === "failed");
  const about = peer.client?.getServerVersion();
  const instructions = peer.client?.getInstructions();
  return (
    <>
      <header class="head">
        <div>
          <Heading level={1} text={name} />
          <p class="meta">
            <Status {...standingOf(status)} />
            <span>{kindOf(status)}</span>
            {about && <span>{`${about.title ?? about.name} ${about.version}`}</span>}
            {revision && <span>MCP {revision}</span>}
            {sessions > 0 && <span>{count(sessions, "session")}</span>}
          </p>
        </div>
        {(state === "open" || state === "opening") && (
          <button onClick={() => peer.close()}>Disconnect</button>
        )}
      </header>
      {failed && (
        <Notice tone="bad" title={`${name} has failed`}>
          <p>{(status.state === "failed" && cause) || messageOf(peer.error.value)}</p>
          {stderr.length > 0 && (
            <pre aria-label="Its last lines of stderr">{stderr.join("\n")}</pre>
          )}
          <button onClick={open}>Try again</button>
        </Notice>
      )}
      {instructions && (
        <details class="instructions">
          <summary>Instructions for a model</summary>
          <pre class="text">{instructions}</pre>
        </details>
      )}
      <PeerView
        {...{ name, peer }}
        connect={<ConnectView {...{ uplink, name }} published={status.kind === "published"} />}
      >
        {state === "opening" ? (
          <p class="waiting">Connecting…</p>
        ) : failed ? (
          <p class="waiting">What it offers shows here once it runs.</p>
        ) : (
          <Empty title={declined ? "It needs its setup first" : "Not connected"}>
            <p>The console needs a session of its own to see what {name} offers.</p>
            <button class="primary" onClick={open}>
              {declined ? "Set up" : "Open a session"}
            </button>
          </Empty>
        )}
      </PeerView>
    </>
  );
}
