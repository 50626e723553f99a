import { execFileSync } from "node:child_process";
import dns from "node:dns";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { connect, isIP } from "node:net";
import { join } from "node:path";
import { mock } from "node:test";
import { scratch } from "./scratch";

export async function listen(server, port = 0, host = "127.0.0.1"): Promise<number> {
  await once(server.listen(port, host), "listening");
  return server.address().port;
}

/**
 * Gives names their loopback addresses, in this process and in a JVM that has the returned flag.
 * Neither then asks DNS for any name.
 */
export function useHosts(hosts: Record<string, string[]>): string {
  mock.method(dns, "lookup", (name, options, done = options) => {
    const addresses = isIP(name) ? [name] : (hosts[name] ?? []);
    const found = addresses.map((address) => ({ address, family: isIP(address) }));
    const failure = found.length === 0 ? new Error(`No host is named ${name}.`) : null;
    process.nextTick(done, failure, options.all ? found : found[0]?.address, found[0]?.family);
  });
  const file = join(scratch(), "hosts");
  const lines = Object.entries(hosts).flatMap(([name, all]) => all.map((ip) => `${ip} ${name}\n`));
  writeFileSync(file, lines.join(""));
  return `-Djdk.net.hosts.file=${file}`;
}

/** Makes a certificate authority, whose certificate is in `file`. */
export function authority(name: string) {
  const cwd = scratch();
  const openssl = (args, input?) =>
    execFileSync("openssl", args.split(" "), { cwd, input, stdio: "pipe" });
  const newKey = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  openssl(`req -x509 ${newKey} -subj /CN=${name} -keyout ca.key -out ca.pem`);
  return {
    file: join(cwd, "ca.pem"),
    /** Returns a server's key and certificate. One for no days has expired. */
    issue(names: string, days = 1) {
      writeFileSync(join(cwd, "names"), `subjectAltName=${names}`);
      const request = openssl(`req ${newKey} -subj /CN=server -keyout key`);
      const how = `x509 -req -CA ca.pem -CAkey ca.key -set_serial 1 -days ${days} -extfile names`;
      return { cert: openssl(how, request), key: readFileSync(join(cwd, "key")) };
    },
  };
}

/**
 * Makes a proxy that wants these credentials, and notes what it is asked for. It takes any host for
 * 127.0.0.1, except that it refuses `blocked.test`.
 */
export function forwardProxy(credentials: string) {
  const asked: string[] = [];
  const refuses = ({ method, headers }, target: URL) => {
    asked.push(`${method} ${target.hostname}`);
    const allowed = headers["proxy-authorization"] === `Basic ${btoa(credentials)}`;
    return !allowed || target.hostname === "blocked.test";
  };
  const server = createServer((request, response) => {
    const target = new URL(request.url);
    if (refuses(request, target)) {
      response.writeHead(407).end();
      return;
    }
    const { method, headers } = request;
    const to = { host: "127.0.0.1", port: target.port, path: target.pathname, method, headers };
    const onward = forward(to, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward).on("error", () => response.destroy());
  }).on("connect", (request, socket) => {
    const target = new URL(`http://${request.url}`);
    socket.on("error", () => socket.destroy());
    if (refuses(request, target)) {
      socket.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
      return;
    }
    const onward = connect(Number(target.port), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    }).on("error", () => socket.destroy());
  });
  return { server, asked };
}
