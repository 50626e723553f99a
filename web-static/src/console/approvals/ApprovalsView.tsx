import { useSignal } from "@preact/signals";
import { useLayoutEffect } from "preact/hooks";
import type { ApprovalRequest } from "../../publish/Approval";
import { Heading } from "../parts/Heading";
import { Empty } from "../parts/Notice";
import { Problem } from "../parts/Problem";
import type { Approvals } from "./Approvals";

/** How long a call cannot be allowed after it has appeared or moved. */
const SETTLE_MS = 600;

/** Shows each call that waits for this person, whole, with the buttons that decide it. */
export function ApprovalsView({ approvals }: { approvals: Approvals }) {
  const pending = approvals.pending.value;
  return (
    <div class="column">
      <header class="head">
        <div>
          <Heading level={1} text="Approvals" />
          <p class="meta">These calls run only if you allow them.</p>
        </div>
      </header>
      <Problem text={approvals.errorMessage.value} />
      {pending.map((request, position) => (
        <ApprovalCard key={request.id} {...{ approvals, request, position }} />
      ))}
      {pending.length === 0 && approvals.listening.value && (
        <Empty title="No call is waiting">
          <p>
            While the console is open, a call shows here if its tool is under <code>ask</code> in
            the config, and its client does not ask you itself.
          </p>
        </Empty>
      )}
    </div>
  );
}

interface CardProps {
  approvals: Approvals;
  request: ApprovalRequest;
  position: number;
}

function ApprovalCard({ approvals, request, position }: CardProps) {
  const { id, principal, origin, address, server, tool, session, expires } = request;
  // A click that was meant for the call that stood here before must not allow this one.
  const isSettled = useSignal(false);
  useLayoutEffect(() => {
    isSettled.value = false;
    const timer = setTimeout(() => (isSettled.value = true), SETTLE_MS);
    return () => clearTimeout(timer);
  }, [position, isSettled]);
  const disabled = !isSettled.value;
  return (
    <section class="card approval" aria-label={`A call of ${tool}`}>
      <h2>Allow this call?</h2>
      <dl>
        <dt>Caller</dt>
        <dd>
          <bdi>{principal}</bdi>{" "}
          <span class="hint">{address ? `from ${address}` : "in the gateway's own program"}</span>
        </dd>
        {origin && (
          <>
            <dt>Page</dt>
            <dd>{origin}</dd>
          </>
        )}
        <dt>Server</dt>
        <dd>{server}</dd>
        <dt>Tool</dt>
        <dd>
          <strong>{tool}</strong>
        </dd>
        <dt>Arguments</dt>
        <dd>
          <pre dir="ltr">{request.arguments}</pre>
        </dd>
      </dl>
      <div class="actions">
        <button class="primary" disabled={disabled} onClick={() => approvals.decide(id, "once")}>
          Allow once
        </button>
        {session && (
          <button disabled={disabled} onClick={() => approvals.decide(id, "session")}>
            Allow for the session
          </button>
        )}
        <button onClick={() => approvals.decide(id, "refuse")}>Refuse</button>
      </div>
      <p class="hint">
        With no answer, it is refused at {new Date(expires).toLocaleTimeString()}.
        {session && " “For the session” covers only these arguments."}
      </p>
    </section>
  );
}
