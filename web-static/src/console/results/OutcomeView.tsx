import { useSignal } from "@preact/signals";
import { messageOf } from "../../core/TransomError";
import { listOf, objectOf, textOf } from "../untypedJson";
import { type Standing, Status } from "../parts/Status";
import type { Call, Outcome } from "../peer/Call";
import type { ServerSession } from "../peer/ServerSession";
import { Visit } from "../peer/QuestionView";
import { Result } from "./Content";
import { Json } from "./Text";

const VISIT_REQUIRED = -32042;

export function OutcomeView({ peer, outcome }: { peer: ServerSession; outcome: Outcome }) {
  const raw = useSignal(false);
  const standing = standingOf(outcome, peer);
  return (
    <section class={`outcome ${standing.tone}`} aria-label="Result">
      <header>
        <span role="status">
          <Status {...standing} />
        </span>
        {"ms" in outcome && <span class="hint">{duration(outcome.ms)}</span>}
        {outcome.state === "answered" && (
          <button
            class="quiet aside"
            aria-pressed={raw.value}
            onClick={() => (raw.value = !raw.value)}
          >
            Raw
          </button>
        )}
      </header>
      {outcome.state === "running" && outcome.progress && <Progress {...outcome.progress} />}
      {outcome.state === "failed" && <Failure error={outcome.error} />}
      {outcome.state === "answered" &&
        (raw.value ? (
          <Json value={outcome.result} />
        ) : (
          <Result result={outcome.result} reader={(uri) => <Linked peer={peer} uri={uri} />} />
        ))}
    </section>
  );
}

function standingOf(outcome: Outcome, peer: ServerSession): Standing {
  switch (outcome.state) {
    case "running":
      return peer.questions.open.value.length > 0
        ? { tone: "warn", label: "Waiting for your answer" }
        : { tone: "busy", label: "Running" };
    case "cancelled":
      return { tone: "idle", label: "Cancelled" };
    case "failed":
      return { tone: "bad", label: "Failed" };
    case "answered":
      return outcome.result.isError === true
        ? { tone: "bad", label: "The tool reports an error" }
        : { tone: "good", label: "Done" };
  }
}

const duration = (ms: number) =>
  ms < 1000 ? `${Math.ceil(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;

function Progress({
  progress,
  total,
  message,
}: {
  progress: number;
  total?: number;
  message?: string;
}) {
  return (
    <div>
      {total ? <progress value={progress} max={total} /> : <progress />}
      <p class="hint">{message ?? (total ? `${progress} of ${total}` : progress)}</p>
    </div>
  );
}

function Failure({ error }: { error: unknown }) {
  const { code, data } = objectOf(error);
  const visits = code === VISIT_REQUIRED ? listOf(objectOf(data).elicitations).map(objectOf) : [];
  return (
    <>
      <p class="prose">
        {messageOf(error)} {typeof code === "number" && <span class="tag">{code}</span>}
      </p>
      {visits.map(({ message, url }) => (
        <div class="link">
          <p class="prose">{textOf(message)}</p>
          <Visit url={textOf(url)} />
        </div>
      ))}
      {visits.length > 0 ? (
        <p class="hint">When you are done there, call again.</p>
      ) : (
        data !== undefined && <Json value={data} />
      )}
    </>
  );
}

/** Reads a resource that a result links to, through the server, and only when asked. */
function Linked({ peer, uri }: { peer: ServerSession; uri: string }) {
  const call = useSignal<Call>();
  return call.value ? (
    <OutcomeView peer={peer} outcome={call.value.outcome.value} />
  ) : (
    <button onClick={() => (call.value = peer.call("resources/read", { uri }))}>Read</button>
  );
}
