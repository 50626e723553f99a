// Preloaded into a peer that would otherwise listen on every interface.
const { Server } = globalThis.process.getBuiltinModule("node:net");
const { listen } = Server.prototype;

Server.prototype.listen = function (port, ...rest) {
  return listen.call(this, port, "127.0.0.1", ...rest.filter((one) => typeof one === "function"));
};
