import { useEffect, useRef } from "preact/hooks";
import { href, route } from "../route";
import type { HostedFrame } from "./HostedFrame";

/**
 * Holds every frame, in every view, so that they keep running. One that must be seen shows
 * everywhere, and any other beside its own view.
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
      {/* The origin is named, since what is below could pose as a part of the console. */}
      <header>
        <a href={href({ view: "frame", name: frame.name })}>{frame.name}</a>
        <span class="hint">{new URL(frame.settings.value.url).origin}</span>
      </header>
    </section>
  );
}
