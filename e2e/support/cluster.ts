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
export async function startNode(config, port, ports) {
  const members = ports.map((one) => `127.0.0.1:${one}`);
  const ofNode = ({ gateway: { cluster, ...gateway }, ...rest }) => ({
    ...rest,
    gateway: {
      secret: SECRET,
      ...gateway,
      cluster: { host: "127.0.0.1", port, members, ...cluster },
    },
  });
  const node = await startGateway(ofNode(config));
  return { ...node, reconfigure: (next) => node.reconfigure(ofNode(next)) };
}
