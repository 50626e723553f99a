import { once } from "node:events";
import { createServer } from "node:net";
import { startGateway } from "./gateway";

export const SECRET = "a-secret-that-only-these-tests-use";

/** Returns ports that were free a moment ago. */
export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** Starts the node that has `port`, of a cluster whose nodes have `ports`. */
export function startNode({ gateway: { cluster, ...gateway }, ...config }, port, ports) {
  const members = ports.map((one) => `127.0.0.1:${one}`);
  return startGateway({
    ...config,
    gateway: {
      secret: SECRET,
      ...gateway,
      cluster: { host: "127.0.0.1", port, members, ...cluster },
    },
  });
}
