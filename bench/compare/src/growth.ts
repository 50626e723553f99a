// How time and memory grow with the number of sockets, and with the size of messages.
import { type Echo, overBus, session } from "./clients";
import { transomOverHttp, transomOverWebSocket } from "./contestants";
import { cost, inTurn, type Times } from "./loads";
import { figure, table } from "./report";
import { startTransom, type Transom } from "./transom";

export const ROOMY = { connections: 20_000, sessions: 20_000 };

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
    const transom = await startTransom({ limits: ROOMY });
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

export async function sizes(times: Times): Promise<void> {
  const row = table("Path", "Message", "CPU a call", "Peak resident");
  for (const [name, begin] of [
    ["HTTP", transomOverHttp],
    ["WebSocket", transomOverWebSocket],
  ] as const) {
    for (const megabytes of [1, 10]) {
      const contestant = await begin();
      const { program } = contestant;
      const { cpuMicros } = await cost(contestant, { bytes: megabytes * 1e6, inFlight: 2 }, times);
      row(
        name,
        `${megabytes} MB`,
        figure(cpuMicros / 1000, " ms"),
        figure(program.peakMiB(), " MiB"),
      );
      await program.stop();
    }
  }
}
