import type { Permission } from "../../index";
import { Heading } from "../parts/Heading";
import { Empty, Notice } from "../parts/Notice";
import { Status } from "../parts/Status";
import { SessionView } from "../session/SessionView";
import { navigate, href } from "../route";
import { ConnectView } from "../servers/ConnectView";
import type { Workspace } from "../Workspace";
import { draftOf, frameDraft } from "./frameDraft";
import type { HostedFrame } from "./HostedFrame";

/** The page of one frame: its status, its controls and what it offers. */
export function FrameView({ workspace, hosted }: { workspace: Workspace; hosted: HostedFrame }) {
  const { name, session } = hosted;
  const { url, dialect, published, hidden } = hosted.settings.value;
  const [frame, setupNotice, permissionRequest] = [
    hosted.frame.value,
    hosted.setupNotice.value,
    hosted.permissionRequest.value,
  ];
  const publication = hosted.publication.value;
  // Put the frame's settings back into the form, so that the user can correct them or undo the
  // removal.
  const remove = () => {
    frameDraft.value = draftOf(hosted.settings.value);
    workspace.remove(hosted);
    navigate({ view: "add" });
  };
  return (
    <>
      <header class="head">
        <div>
          <Heading level={1} text={name} />
          <p class="meta">
            <Status {...hosted.status} />
            {frame?.setup.displayName && <span>{frame.setup.displayName}</span>}
            <span>{url}</span>
            {frame && <span>MCP {session.client?.getNegotiatedProtocolVersion()}</span>}
          </p>
        </div>
        <div class="actions">
          {(frame || published) && (
            <button
              class={published ? "" : "primary"}
              onClick={() => hosted.setPublished(!published)}
            >
              {published ? "Withdraw" : "Publish"}
            </button>
          )}
          {frame && hosted.visibility === "optional" && (
            <button
              title={frame.setup.transportVisibility?.description}
              onClick={() => hosted.setHidden(!hidden)}
            >
              {hidden ? "Show" : "Hide"}
            </button>
          )}
          {frame && dialect === "mcp" && (
            <button onClick={() => void hosted.open(true)}>Set up again</button>
          )}
          <button onClick={remove}>Remove</button>
        </div>
      </header>
      {publication ? (
        <Notice tone="good" title="Published while this tab is open">
          <p>
            Assistants reach it at <span class="address">{publication.url}</span>.{" "}
            <a href={href({ view: "frame", name, tab: "connect" })}>Connect one</a>
          </p>
        </Notice>
      ) : (
        setupNotice?.wantsSetup === false && <Notice tone="good" title={setupNotice.text} />
      )}
      {setupNotice?.wantsSetup && (
        <Notice tone="warn" title="The frame asks to be set up again">
          <p>{setupNotice.text}</p>
        </Notice>
      )}
      {hosted.publishError.value && (
        <Notice tone="bad" title="The frame is not published">
          <p>{hosted.publishError.value}</p>
          <button onClick={() => void hosted.publish()}>Try again</button>
        </Notice>
      )}
      {hosted.openError.value && (
        <Notice tone="bad" title="The frame is not running">
          <p>{hosted.openError.value}</p>
          <button onClick={() => void hosted.open()}>Try again</button>
        </Notice>
      )}
      {permissionRequest && <PermissionsForm {...permissionRequest} />}
      <SessionView
        {...{ name, session }}
        connect={
          publication ? (
            <ConnectView connection={workspace.connection} name={name} published />
          ) : (
            <Empty title="Only this tab can call it">
              <p>Publish it, and assistants and other MCP clients can too.</p>
            </Empty>
          )
        }
      >
        {hosted.status.tone === "warn" ? (
          <Empty title="Finish the frame's setup">
            <p>Its tools show here after that.</p>
          </Empty>
        ) : (
          !hosted.openError.value && (
            <Empty title="Waiting for the frame">
              <p>
                It must speak the dialect <code>{dialect}</code>, and let{" "}
                <code>{location.origin}</code> embed it and talk to it.
              </p>
            </Empty>
          )
        )}
      </SessionView>
    </>
  );
}

interface PermissionRequest {
  permissions: Permission[];
  grant: (names: string[]) => void;
}

function PermissionsForm({ permissions, grant }: PermissionRequest) {
  return (
    <form
      class="card request-card form"
      aria-label="Permissions"
      onSubmit={(event) => {
        event.preventDefault();
        grant(new FormData(event.currentTarget).getAll("granted") as string[]);
      }}
    >
      <Heading level={2} text="What may the frame use?" />
      {permissions.map(({ name, required, purpose }) => (
        <div class="options">
          <label>
            <input type="checkbox" name="granted" value={name} />
            <strong>{name}</strong> {purpose} {required && <span class="tag">required</span>}
          </label>
        </div>
      ))}
      <div class="actions">
        <button class="primary">Continue</button>
      </div>
    </form>
  );
}
