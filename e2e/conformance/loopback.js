// A preload that makes the suite's servers listen on loopback, and not on every interface. The
// suite reads a server's port at once, and a host given to listen() would be looked up first.
import { Server } from "node:net";

const { _listen2: bind } = Server.prototype;

Server.prototype._listen2 = function (address, port, family, ...rest) {
  return bind.call(this, "127.0.0.1", port, 4, ...rest);
};
