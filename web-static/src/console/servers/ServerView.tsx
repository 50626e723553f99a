import { useEffect } from "preact/hooks";
import { messageOf } from "../../core/TransomError";
import type { ServerStatus } from "../../watch/index";
import { asObject } from "../untypedJson";
import { Heading } from "../parts/Heading";
import { Empty, Notice } from "../parts/Notice";
import { pluralize, Status } from "../parts/Status";
import { SessionView } from "../session/SessionView";
import { route } from "../route";
import type { Workspace } from "../Workspace";
import { ConnectView } from "./ConnectView";
import { describeKind, statusOf } from "./serverStatus";

/** The page of one server: its status and what it offers. */
export function ServerView({ workspace, status }: { workspace: Workspace; status: ServerStatus }) {
  const { connection } = workspace;
  const { name, revision, sessions, cause, stderr = [] } = status;
  const session = workspace.session(name);
  const state = session.state.value;
  const open = () => void (connection.gateway && session.open(connection.gateway.transport(name)));

  // A session may start a process, so none is opened until the user looks at what the server
  // offers.
  const needsSession = connection.state.value === "online" && route.value.tab !== "connect";
  useEffect(() => {
    if (needsSession && session.state.value === "closed") {
      open();
    }
  }, [needsSession]);

  const declined = state === "failed" && asObject(session.error.value).code === "USER_CANCELLED";
  const failed =
    state !== "opening" && !declined && (state === "failed" || status.state === "failed");
  const serverInfo = session.client?.getServerVersion();
  const instructions = session.client?.getInstructions();
  return (
    <>
      <header class="head">
        <div>
          <Heading level={1} text={name} />
          <p class="meta">
            <Status {...statusOf(status)} />
            <span>{describeKind(status)}</span>
            {serverInfo && (
              <span>{`${serverInfo.title ?? serverInfo.name} ${serverInfo.version}`}</span>
            )}
            {revision && <span>MCP {revision}</span>}
            {sessions > 0 && <span>{pluralize(sessions, "session")}</span>}
          </p>
        </div>
        {(state === "open" || state === "opening") && (
          <button onClick={() => session.close()}>Disconnect</button>
        )}
      </header>
      {failed && (
        <Notice tone="bad" title={`${name} has failed`}>
          <p>{(status.state === "failed" && cause) || messageOf(session.error.value)}</p>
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
      <SessionView
        {...{ name, session }}
        connect={<ConnectView {...{ connection, name }} published={status.kind === "published"} />}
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
      </SessionView>
    </>
  );
}
