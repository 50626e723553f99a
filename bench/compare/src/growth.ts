// Measures how time and memory grow with the number of sockets, and with the size of messages.
import { type Echo, overBus, session, SOCKJS } from "./clients";
import { type Contestant, transomOverHttp, transomOverWebSocket } from "./contestants";
import { cost, inTurn, type Times } from "./loads";
import { figure, table } from "./report";
import { startTransom, type Transom } from "./transom";

export const HIGH_LIMITS = { connections: 20_000, sessions: 20_000 };

/** Opens sockets, each with a session on the shared server that has made a call. */
export async function crowd({ socket }: Transom, count: number): Promise<Echo[]> {
  const clients: Echo[] = [];
  let left = count;
  const lane = async () => {
    while (left-- > 0) {
      const echo = await session(overBus(await socket(), "shared"));
      await echo("hello");
      clients.push(echo);
    }
  };
  await Promise.all(Array.from({ length: 16 }, lane));
  return clients;
}

export async function sockets(times: Times): Promise<void> {
  const row = table("Idle sockets", "Heap each", "Threads", "CPU to open one", "CPU a call");
  for (const count of [1000, 10_000]) {
    const transom = await startTransom({ limits: HIGH_LIMITS });
    const { program } = transom;
    await crowd(transom, 100);
    const [heap, cpu] = [program.heapBytes(), program.cpuMicros()];
    const clients = await crowd(transom, count);
    const opening = (program.cpuMicros() - cpu) / count;
    const each = (program.heapBytes() - heap) / count;
    const echo = inTurn(clients);
    const { cpuMicros } = await cost({ program, echo }, { bytes: 100, inFlight: 16 }, times);
    row(
      figure(count),
      figure(each / 1000, " KB"),
      figure(program.threads()),
      figure(opening, " µs"),
      figure(cpuMicros, " µs"),
    );
    await program.stop();
  }
}

/**
 * Warms a gateway up on messages of one size. Each `turn` measures one more second, and `end`
 * returns the total.
 */
async function sized(contestant: Contestant, megabytes: number, warmUpSeconds: number) {
  const { program } = contestant;
  const load = { bytes: megabytes * 1e6, inFlight: 2 };
  let calls = 0;
  const echo: Echo = (text) => (calls++, contestant.echo(text));
  await cost(contestant, load, { warmUpSeconds, seconds: 0 });
  let before: number | undefined;
  return {
    turn: () => {
      before ??= program.cpuMicros();
      return cost({ program, echo }, load, { warmUpSeconds: 0, seconds: 1 });
    },
    end: async () => {
      const millis = (program.cpuMicros() - (before ?? NaN)) / calls / 1000;
      const peak = figure(program.peakMiB(), " MiB");
      await program.stop();
      return { millis, peak };
    },
  };
}

/** The two sizes alternate, so that a change of the machine's speed affects both. */
export async function sizes({ warmUpSeconds, seconds }: Times): Promise<void> {
  const row = table("Path", "CPU a call, 1 MB", "10 MB", "Times", "Peak resident, 1 MB", "10 MB");
  for (const [name, begin] of [
    ["HTTP", transomOverHttp],
    ["WebSocket", transomOverWebSocket],
    ["SockJS over a WebSocket", () => transomOverWebSocket(SOCKJS)],
  ] as const) {
    const one = await sized(await begin(), 1, warmUpSeconds);
    const ten = await sized(await begin(), 10, warmUpSeconds);
    for (let second = 0; second < seconds; second++) {
      await one.turn();
      await ten.turn();
    }
    const [small, large] = [await one.end(), await ten.end()];
    row(
      name,
      figure(small.millis, " ms"),
      figure(large.millis, " ms"),
      figure(large.millis / small.millis, "×"),
      small.peak,
      large.peak,
    );
  }
}
