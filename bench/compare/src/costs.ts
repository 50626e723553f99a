// Measures the CPU time of a call, and compares it with the best other program on each path.
import * as start from "./contestants";
import { cost, type Times } from "./loads";
import { figure, table } from "./report";

export const SMALL = { bytes: 100, inFlight: 16 };
const LARGE = { bytes: 1_000_000, inFlight: 2 };
const HTTP = { ours: start.transomOverHttp, peer: "mcp-proxy", theirs: start.mcpProxy };
const SOCKET = {
  ours: start.transomOverWebSocket,
  peer: "supergateway",
  theirs: start.supergateway,
};
const PAGE = { ours: start.transomToPage, peer: "webmcp-local-relay", theirs: start.localRelay };
export const PATHS = [
  { name: "HTTP, 100 B", ...HTTP, ...SMALL },
  { name: "HTTP, 1 MB", ...HTTP, ...LARGE },
  { name: "WebSocket, 100 B", ...SOCKET, ...SMALL },
  { name: "WebSocket, 1 MB", ...SOCKET, ...LARGE },
  { name: "A page's tool, 100 B", ...PAGE, ...SMALL },
];

export interface Selection {
  /** A part of the names of the paths to measure. */
  only: string;
  /** Whether to leave the peers out. */
  alone: boolean;
}

export async function costs(times: Times, { only, alone }: Selection): Promise<void> {
  const row = table(
    "Path",
    "Program",
    "CPU a call",
    "Cheaper",
    "Calls/s",
    "p50",
    "p99",
    "Resident",
  );
  for (const path of PATHS.filter(({ name }) => name.includes(only))) {
    let theirs: number | undefined;
    const peer = [path.peer, path.theirs] as const;
    for (const [program, begin] of [...(alone ? [] : [peer]), ["Transom", path.ours] as const]) {
      const contestant = await begin();
      const { cpuMicros, perSecond, p50, p99, residentMiB } = await cost(contestant, path, times);
      await contestant.program.stop();
      row(
        path.name,
        program,
        figure(cpuMicros, " µs"),
        theirs === undefined ? "" : figure(theirs / cpuMicros, "×"),
        figure(perSecond),
        figure(p50, " ms"),
        figure(p99, " ms"),
        figure(residentMiB, " MiB"),
      );
      theirs = cpuMicros;
    }
  }
}
