import { setTimeout as sleep } from "node:timers/promises";
import type { Echo } from "./clients";
import type { Contestant } from "./contestants";
import type { Program } from "./Program";

export interface Times {
  warmUpSeconds: number;
  seconds: number;
}

export interface Load {
  bytes: number;
  inFlight: number;
}

export interface Latency {
  p50: number;
  p99: number;
}

export interface Cost extends Latency {
  cpuMicros: number;
  perSecond: number;
  residentMiB: number;
}

/** Returns a function that makes distinct texts of one size. */
export function texts(bytes: number): () => string {
  const filler = "a quick brown fox ".repeat(Math.ceil(bytes / 18)).slice(0, bytes - 10);
  let count = 0;
  return () => String(count++).padStart(10, "0") + filler;
}

function latency(millis: number[]): Latency {
  const sorted = Float64Array.from(millis).sort();
  const at = (share: number) => sorted[Math.floor(share * sorted.length)] ?? NaN;
  return { p50: at(0.5), p99: at(0.99) };
}

async function timed(echo: Echo, text: string): Promise<number> {
  const began = performance.now();
  await echo(text);
  return performance.now() - began;
}

/** Spreads calls over these clients, round-robin. */
export function inTurn(clients: Echo[]): Echo {
  let turn = 0;
  return (text) => (clients[turn++ % clients.length] as Echo)(text);
}

/** Keeps a number of calls in flight, and measures the program's cost after the warm-up. */
export async function cost(
  { program, echo }: { program: Pick<Program, "cpuMicros" | "residentMiB">; echo: Echo },
  { bytes, inFlight }: Load,
  { warmUpSeconds, seconds }: Times,
): Promise<Cost> {
  const text = texts(bytes);
  const run = async (forSeconds: number) => {
    const millis: number[] = [];
    const end = performance.now() + forSeconds * 1000;
    const lane = async () => {
      do {
        millis.push(await timed(echo, text()));
      } while (performance.now() < end);
    };
    await Promise.all(Array.from({ length: inFlight }, lane));
    return millis;
  };
  await run(warmUpSeconds);
  const [cpuBefore, began] = [program.cpuMicros(), performance.now()];
  const millis = await run(seconds);
  return {
    cpuMicros: (program.cpuMicros() - cpuBefore) / millis.length,
    perSecond: (millis.length * 1000) / (performance.now() - began),
    residentMiB: program.residentMiB(),
    ...latency(millis),
  };
}

/** Warms a program up. Each `turn` then measures one more second, and `end` returns the total. */
async function warmedUp([contestant, load]: [Contestant, Load], warmUpSeconds: number) {
  const { program } = contestant;
  let calls = 0;
  const echo: Echo = (text) => (calls++, contestant.echo(text));
  await cost(contestant, load, { warmUpSeconds, seconds: 0 });
  let cpuBefore: number | undefined;
  return {
    turn: () => {
      cpuBefore ??= program.cpuMicros();
      return cost({ program, echo }, load, { warmUpSeconds: 0, seconds: 1 });
    },
    end: async () => {
      const cpuMicros = (program.cpuMicros() - (cpuBefore ?? NaN)) / calls;
      const peakMiB = program.peakMiB();
      await program.stop();
      return { cpuMicros, peakMiB };
    },
  };
}

/**
 * Measures two programs, and stops them. They take turns, a second at a time, so that a change of
 * the machine's speed affects both.
 */
export async function costsInTurns(
  first: [Contestant, Load],
  second: [Contestant, Load],
  { warmUpSeconds, seconds }: Times,
) {
  const one = await warmedUp(first, warmUpSeconds);
  const other = await warmedUp(second, warmUpSeconds);
  for (let turn = 0; turn < seconds; turn++) {
    await one.turn();
    await other.turn();
  }
  return [await one.end(), await other.end()] as const;
}

/** Starts calls at a fixed rate, round-robin over the clients, without waiting for responses. */
export async function atRate(
  clients: Echo[],
  perSecond: number,
  seconds: number,
): Promise<Latency> {
  const text = texts(100);
  const echo = inTurn(clients);
  const calls: Promise<number>[] = [];
  const began = performance.now();
  while (calls.length < perSecond * seconds) {
    while (calls.length < ((performance.now() - began) * perSecond) / 1000) {
      calls.push(timed(echo, text()));
    }
    await sleep(1);
  }
  return latency(await Promise.all(calls));
}
