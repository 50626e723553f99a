// Measures the latency that the gateway adds at a steady rate, with and without a flooding client.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { type Echo, overStdio, session } from "./clients";
import { supergateway } from "./contestants";
import { crowd, HIGH_LIMITS } from "./growth";
import { atRate, cost, inTurn, type Latency, type Times } from "./loads";
import { Program } from "./Program";
import { figure, table } from "./report";
import { ECHO, startTransom } from "./transom";

const RATE = 1000;
const SOCKETS = 1000;
const FLOODER = { name: "flooder", token: "a-token-for-the-flooder" };

export async function latency({ warmUpSeconds, seconds }: Times): Promise<void> {
  const row = table("1,000 calls a second", "p50", "p99");
  const print = (name: string, { p50, p99 }: Latency) =>
    row(name, figure(p50, " ms"), figure(p99, " ms"));
  // At the steady rate alone, the JIT compiler would take minutes to find the hot code.
  const warmedUp = async (program: Program, clients: Echo[]) => {
    const load = { bytes: 100, inFlight: 16 };
    await cost({ program, echo: inTurn(clients) }, load, { warmUpSeconds, seconds: 0 });
    await atRate(clients, RATE, 2 * warmUpSeconds);
    return atRate(clients, RATE, 2 * seconds);
  };

  const server = new Program(process.execPath, [ECHO]);
  const direct = [await session(overStdio(server.child))];
  print("Straight to the server", await warmedUp(server, direct));
  await server.stop();

  const peer = await supergateway();
  const theirs = [peer.echo];
  while (theirs.length < SOCKETS) {
    theirs.push(await peer.another());
  }
  print("supergateway, over 1,000 sockets", await warmedUp(peer.program, theirs));
  await peer.program.stop();

  const transom = await startTransom({ limits: HIGH_LIMITS, tokens: [FLOODER] });
  const clients = await crowd(transom, SOCKETS);
  print("Transom, over 1,000 sockets", await warmedUp(transom.program, clients));

  transom.limit({ requestsPerSecond: 1.2 * RATE, burst: RATE });
  await atRate(clients, RATE, 1);
  const args = [transom.port, FLOODER.token, 2 * (warmUpSeconds + seconds)].map(String);
  const script = join(import.meta.dirname, "flood.ts");
  const flood = promisify(execFile)(process.execPath, [...process.execArgv, script, ...args]);
  await atRate(clients, RATE, 2 * warmUpSeconds);
  const beside = await atRate(clients, RATE, 2 * seconds);
  const { served = 0, refused = 0 } = JSON.parse((await flood).stdout) as Record<string, number>;
  print(
    `Beside a flood (${figure(served)} served, ${figure(refused)} refused, warm-up included)`,
    beside,
  );
  await transom.program.stop();
}
