// Measures the cost of forwarding a call from one node of a cluster to another.
import { overHttp, session } from "./clients";
import { HIGH_LIMITS } from "./growth";
import { atRate, cost, type Times } from "./loads";
import { freePort } from "./Program";
import { figure, table } from "./report";
import { publishEcho, startTransom, type Transom } from "./transom";

const TABS = 2000;

async function twoNodes(): Promise<[Transom, Transom]> {
  const ports = [await freePort(), await freePort()];
  const members = ports.map((port) => `127.0.0.1:${port}`);
  const start = async (port?: number) => {
    const cluster = { host: "127.0.0.1", port, members };
    const node = await startTransom({
      cluster,
      limits: { ...HIGH_LIMITS, publications: 2 * TABS },
    });
    (await node.socket()).close();
    return node;
  };
  return [await start(ports[0]), await start(ports[1])];
}

export async function hop({ warmUpSeconds, seconds }: Times): Promise<void> {
  // Two JIT compilers share the cores with everything else.
  const times = { warmUpSeconds: 3 * warmUpSeconds, seconds };
  const [home, other] = await twoNodes();
  const nodes = [home.program, other.program];
  const both = {
    cpuMicros: () => home.program.cpuMicros() + other.program.cpuMicros(),
    residentMiB: () => home.program.residentMiB(),
  };
  publishEcho(await home.socket());

  const row = table("Call", "Through", "CPU of both nodes", "Calls/s", "p50 at 200 a second");
  for (const [name, path, beginsAtHome] of [
    ["A page's tool", "/mcp/page", false],
    ["A session's process", "/mcp/own", true],
  ] as const) {
    for (const node of [home, other]) {
      let { port } = beginsAtHome ? home : node;
      const echo = await home.program.until(() => session(overHttp(() => port, path)));
      port = node.port;
      const load = { bytes: 100, inFlight: 16 };
      const { cpuMicros, perSecond } = await cost({ program: both, echo }, load, times);
      const { p50 } = await atRate([echo], 200, times.seconds / 4);
      const through = node === home ? "Its own node" : "Another";
      row(name, through, figure(cpuMicros, " µs"), figure(perSecond), figure(p50, " ms"));
    }
  }

  const before = nodes.map((node) => node.heapBytes());
  for (let tab = 0; tab < TABS; tab++) {
    publishEcho(await home.socket(), [`tab-${tab}`]);
  }
  await other.program.until(() => session(overHttp(other.port, `/mcp/tab-${TABS - 1}`)));
  table(
    "Heap for a tab that publishes, on its node",
    "On each other node",
    "Threads",
  )(
    ...nodes.map((node, at) => figure((node.heapBytes() - (before[at] ?? 0)) / TABS / 1000, " KB")),
    figure(other.program.threads()),
  );
  await Promise.all(nodes.map((node) => node.stop()));
}
