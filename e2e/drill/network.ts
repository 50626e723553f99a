// A host for each node, in a network namespace of its own. This process's namespace routes between them.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { networkInterfaces } from "node:os";

export const ROUTER = "127.0.1.100";
export const HOSTS = ["127.0.1.1", "127.0.1.2", "127.0.1.3"];

/** Leaves only 127.0.0.1 to `lo`, so that the other loopback addresses can be elsewhere. */
const LOOPBACK = `
  ip link set lo up
  ip address del 127.0.0.1/8 dev lo
  ip address add 127.0.0.1/32 dev lo
  echo 1 >/proc/sys/net/ipv4/conf/all/route_localnet`;

function shell(script, wrapper = []) {
  const [command, ...args] = [...wrapper, "sh", "-ec", script];
  execFileSync(command, args, { stdio: "inherit" });
}

/** Returns for each host the command that runs a program there. */
export function buildNetwork(t) {
  assert.deepEqual(
    networkInterfaces(),
    {},
    "Run bin/test-cluster, which has a network of its own.",
  );
  shell(`${LOOPBACK}
    echo 1 >/proc/sys/net/ipv4/ip_forward`);
  return Promise.all(HOSTS.map((address, at) => addHost(t, address, `node${at}`)));
}

async function addHost(t, address, link) {
  // The namespace lasts as long as this process's input.
  const holder = spawn("unshare", ["--net", "sh", "-c", "echo; exec cat"]);
  t.after(() => holder.stdin.end());
  await once(holder.stdout, "data");
  const wrapper = ["nsenter", "--net", `--target=${holder.pid}`];
  shell(`
    ip link add ${link} type veth peer name eth0 netns ${holder.pid}
    ip address add ${ROUTER}/32 dev ${link}
    ip link set ${link} up
    ip route add ${address} dev ${link} src ${ROUTER}`);
  shell(
    `${LOOPBACK}
    ip address add ${address}/32 dev eth0
    ip link set eth0 up
    ip route add 127.0.1.0/24 via ${ROUTER} dev eth0 onlink src ${address}`,
    wrapper,
  );
  return wrapper;
}

/**
 * Silently drops all packets between a host and the others. Returns a function that undoes that.
 */
export function cutOff(host) {
  const rules = HOSTS.filter((other) => other !== host).flatMap((other) => [
    `from ${host} to ${other}`,
    `from ${other} to ${host}`,
  ]);
  const change = (how) => shell(rules.map((rule) => `ip rule ${how} ${rule} blackhole`).join("\n"));
  change("add");
  return () => change("del");
}
