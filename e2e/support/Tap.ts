import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";

/**
 * Starts a TCP proxy in front of the gateway. It can stop reading for its clients, or disconnect
 * them.
 */
export async function tap(t, gateway) {
  const upstreams = new Set<Socket>();
  let reading = true;
  let uploaded = 0;
  const server = createServer((near) => {
    const far = connect(Number(gateway.port), "127.0.0.1");
    upstreams.add(far);
    near.on("data", (data) => (uploaded += data.length)).pipe(far);
    far.on("data", (data) => near.write(data));
    if (!reading) {
      far.pause();
    }
    far.on("error", () => undefined).on("close", () => (upstreams.delete(far), near.end()));
    near.on("error", () => undefined).on("close", () => far.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const cut = () => {
    server.close();
    upstreams.forEach((far) => far.destroy());
  };
  t.after(cut);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    cut,
    /** How many bytes the gateway has read from the clients, give or take the buffers. */
    uploaded: () => uploaded,
    setReading(value) {
      reading = value;
      upstreams.forEach((far) => (value ? far.resume() : far.pause()));
    },
  };
}
