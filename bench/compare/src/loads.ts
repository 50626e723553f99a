import { setTimeout as sleep } from "node:timers/promises";
import type { Echo } from "./clients";
import type { Contestant } from "./contestants";
import { type Payload, texts } from "./payloads";
import type { Program } from "./Program";

const TURN_SECONDS = 0.5;

export interface Times {
  warmUpSeconds: number;
  seconds: number;
}

export interface Load {
  bytes: number;
  inFlight: number;
  payload?: Payload;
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

interface Measured {
  program: Pick<Program, "cpuMicros" | "residentMiB">;
  echo: Echo;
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

/** Measures one program under one load. */
export class Meter {
  readonly #contestant: Measured;
  readonly #inFlight: number;
  readonly #text: () => string;
  readonly #millis: number[] = [];
  #loadedMillis = 0;
  #cpuBefore?: number;

  constructor(contestant: Measured, { bytes, inFlight, payload }: Load) {
    this.#contestant = contestant;
    this.#inFlight = inFlight;
    this.#text = texts(bytes, payload);
  }

  async warmUp(seconds: number): Promise<void> {
    await this.#run(seconds, []);
  }

  /** Measures for this long. The CPU time between two measurements counts too. */
  async measure(seconds: number): Promise<void> {
    this.#cpuBefore ??= this.#contestant.program.cpuMicros();
    const began = performance.now();
    await this.#run(seconds, this.#millis);
    this.#loadedMillis += performance.now() - began;
  }

  cost(): Cost {
    const { program } = this.#contestant;
    const calls = this.#millis.length;
    return {
      cpuMicros: (program.cpuMicros() - (this.#cpuBefore ?? NaN)) / calls,
      perSecond: (calls * 1000) / this.#loadedMillis,
      residentMiB: program.residentMiB(),
      ...latency(this.#millis),
    };
  }

  /** Keeps the calls in flight, and adds the time of each to `millis`. */
  async #run(seconds: number, millis: number[]): Promise<void> {
    const end = performance.now() + seconds * 1000;
    const worker = async () => {
      do {
        millis.push(await timed(this.#contestant.echo, this.#text()));
      } while (performance.now() < end);
    };
    await Promise.all(Array.from({ length: this.#inFlight }, worker));
  }
}

/** Keeps a number of calls in flight, and measures the program's cost after the warm-up. */
export async function cost(contestant: Measured, load: Load, times: Times): Promise<Cost> {
  const meter = new Meter(contestant, load);
  await meter.warmUp(times.warmUpSeconds);
  await meter.measure(times.seconds);
  return meter.cost();
}

async function inTurns(
  meters: Meter[],
  seconds: number,
  run: (meter: Meter, seconds: number) => Promise<void>,
): Promise<void> {
  for (let left = seconds; left > 0; left -= TURN_SECONDS) {
    for (const meter of meters) {
      await run(meter, Math.min(left, TURN_SECONDS));
    }
  }
}

/**
 * Measures each program for this long. They take turns of half a second, so that a change of the
 * machine's speed affects all.
 */
export async function measureInTurns(meters: Meter[], seconds: number): Promise<void> {
  await inTurns(meters, seconds, (meter, turn) => meter.measure(turn));
}

/**
 * Warms two programs up, measures them, and stops them. They take turns for the warm-up too. An
 * idle gateway closes its connections, and then compiles some code again while it is measured.
 */
export async function costsInTurns(
  first: [Contestant, Load],
  second: [Contestant, Load],
  { warmUpSeconds, seconds }: Times,
) {
  const [one, other] = [new Meter(...first), new Meter(...second)];
  await inTurns([one, other], warmUpSeconds, (meter, turn) => meter.warmUp(turn));
  await measureInTurns([one, other], seconds);
  const costs = [
    { ...one.cost(), peakMiB: first[0].program.peakMiB() },
    { ...other.cost(), peakMiB: second[0].program.peakMiB() },
  ] as const;
  await Promise.all([first[0].program.stop(), second[0].program.stop()]);
  return costs;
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
