import { useEffect, useRef } from "preact/hooks";
import { href, route } from "../route";
import type { HostedFrame } from "./HostedFrame";

/**
 * Keeps every frame mounted in every view, so that the frames keep running. A frame whose
 * visibility is required is always shown, and any other only beside its own view.
 */
export function FrameContainer({ frames, online }: { frames: HostedFrame[]; online: boolean }) {
  const { view, name } = route.value;
  const isShown = (frame: HostedFrame) =>
    frame.visiblePhase.value !== undefined &&
    (frame.visibility === "required" || (view === "frame" && name === frame.name));
  return (
    <aside class="frame-container" aria-label="Running frames" hidden={!frames.some(isShown)}>
      {frames.map((frame) => (
        <FrameSlot key={frame} frame={frame} shown={isShown(frame)} online={online} />
      ))}
    </aside>
  );
}

function FrameSlot({
  frame,
  shown,
  online,
}: {
  frame: HostedFrame;
  shown: boolean;
  online: boolean;
}) {
  const slot = useRef<HTMLElement>(null);
  useEffect(() => {
    slot.current?.append(frame.element);
    void frame.open();
  }, []);
  useEffect(() => void (online && frame.publish()), [online]);
  return (
    <section ref={slot} class="frame-box" aria-label={`The frame ${frame.name}`} hidden={!shown}>
      {/* Show the origin, because the frame could pose as a part of the console. */}
      <header>
        <a href={href({ view: "frame", name: frame.name })}>{frame.name}</a>
        <span class="hint">{new URL(frame.settings.value.url).origin}</span>
      </header>
    </section>
  );
}
