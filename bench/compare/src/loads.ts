import { setTimeout as sleep } from "node:timers/promises";
import type { Echo } from "./clients";
import type { Program } from "./Program";

export interface Times {
  warmUpSeconds: number;
  seconds: number;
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
  { bytes, inFlight }: { bytes: number; inFlight: number },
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
