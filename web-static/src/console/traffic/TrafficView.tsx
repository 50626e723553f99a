import { useSignal } from "@preact/signals";
import { useEffect, useMemo } from "preact/hooks";
import { messageOf } from "../../core/TransomError";
import { watch } from "../../watch/index";
import { Heading } from "../parts/Heading";
import { Notice } from "../parts/Notice";
import { type Standing, Status } from "../parts/Status";
import type { GatewayConnection } from "../GatewayConnection";
import { List } from "./List";
import { Plots } from "./Plots";
import { Recording } from "./Recording";
import { amount } from "./labels";

type Link = { state: "connecting" | "live" } | { state: "lost"; problem: string };

export function TrafficView({ uplink }: { uplink: GatewayConnection }) {
  const recording = useMemo(() => new Recording(), []);
  const [link, retry] = useWatch(uplink, recording);
  return (
    <div class="traffic">
      <Head uplink={uplink} link={link} recording={recording} />
      {link.state === "lost" && (
        <Notice tone="bad" title="The traffic cannot be watched">
          <p>{link.problem}</p>
          <button onClick={retry}>Try again</button>
        </Notice>
      )}
      <Plots pulse={recording.pulse} />
      <List recording={recording} />
    </div>
  );
}

function Head({
  uplink,
  link,
  recording,
}: {
  uplink: GatewayConnection;
  link: Link;
  recording: Recording;
}) {
  const paused = recording.paused.value;
  return (
    <header class="head">
      <div>
        <Heading level={1} text="Traffic" />
        <p class="meta">
          <Status {...standing(link, recording)} />
          <span>
            {uplink.viewer.value?.admin
              ? "Every call and every refusal"
              : "Your own calls. Only an admin sees other people’s."}
          </span>
        </p>
      </div>
      <div class="actions">
        <button class={paused ? "primary" : ""} onClick={() => recording.setPaused(!paused)}>
          {paused ? "Resume" : "Pause"}
        </button>
        <button onClick={() => recording.clear()}>Clear</button>
      </div>
    </header>
  );
}

function standing({ state }: Link, { paused, unseen }: Recording): Standing {
  if (state !== "live") {
    return state === "lost" ? { tone: "bad", label: "Off" } : { tone: "busy", label: "Connecting" };
  }
  return paused.value
    ? { tone: "warn", label: unseen.value ? `Paused, ${amount(unseen.value)} new` : "Paused" }
    : { tone: "good", label: "Live" };
}

/** Watches while the view is there and the console is online. Also returns what tries again. */
function useWatch(uplink: GatewayConnection, recording: Recording): [Link, () => void] {
  const link = useSignal<Link>({ state: "connecting" });
  const tries = useSignal(0);
  const online = uplink.state.value === "online";
  useEffect(() => {
    link.value = { state: "connecting" };
    if (!online) {
      return;
    }
    let wanted = true;
    const tell = (next: Link) => wanted && (link.value = next);
    const lose = (error: unknown) => void tell({ state: "lost", problem: messageOf(error) });
    const watching = watch(uplink.url, {
      token: uplink.token,
      onTraffic: (events) => recording.add(events),
      onClose: lose,
    });
    watching.then(() => tell({ state: "live" }), lose);
    return () => {
      wanted = false;
      watching.then(
        (feed) => feed.close(),
        () => undefined,
      );
    };
  }, [online, tries.value]);
  return [link.value, () => tries.value++];
}
