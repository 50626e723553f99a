import { useEffect } from "preact/hooks";
import { type RateHistory, type Second, SECONDS } from "./RateHistory";
import { amount, duration } from "./labels";

const HEIGHT = 40;

export function Plots({ pulse }: { pulse: RateHistory }) {
  useEffect(() => {
    const timer = setInterval(() => pulse.add([]), 1000);
    return () => clearInterval(timer);
  }, [pulse]);
  const seconds = pulse.seconds.value;
  const sum = (key: keyof Second) => seconds.reduce((total, second) => total + second[key], 0);
  return (
    <div class="plots">
      <Plot
        title="Calls a second"
        summary={`${amount(sum("all"))} in the last minute`}
        problem={sum("problems") > 0 ? `${amount(sum("problems"))} went wrong` : ""}
        values={seconds.map(({ all }) => all)}
        problems={seconds.map(({ problems }) => problems)}
        write={amount}
      />
      <Plot
        title="Mean latency"
        summary={sum("timed") > 0 ? `${duration(sum("ms") / sum("timed"))} in the last minute` : ""}
        values={seconds.map(({ ms, timed }) => ms / Math.max(timed, 1))}
        write={duration}
      />
    </div>
  );
}

interface Props {
  title: string;
  summary: string;
  problem?: string;
  values: number[];
  problems?: number[];
  write: (value: number) => string;
}

function Plot({ title, summary, problem, values, problems = [], write }: Props) {
  const peak = Math.max(...values);
  const bars = (heights: number[]) =>
    heights
      .map((value, at) => {
        const height = Math.max(1, (value / peak) * HEIGHT);
        return value > 0 ? `M${at + 0.15} ${HEIGHT}v${-height}h0.7v${height}z` : "";
      })
      .join("");
  return (
    <figure class="card plot" aria-label={title}>
      <figcaption>
        <strong>{title}</strong>
        <span class="hint">{summary}</span>
      </figcaption>
      <span class="peak">{write(peak || 1)}</span>
      <svg viewBox={`0 0 ${SECONDS} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
        <path d={bars(values)} />
        <path class="wrong" d={bars(problems)} />
      </svg>
      <div class="axis">
        <span>{SECONDS} s ago</span>
        {problem && <span class="problem">{problem}</span>}
        <span>Now</span>
      </div>
    </figure>
  );
}
