package dev.transom.impl.pipeline;

import dev.transom.impl.bridge.protocol.sessionless.ParamHeaderValidator;
import dev.transom.impl.bridge.protocol.sessionless.SessionlessCallHandler;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;

/** One server as some sessionless callers have it: its pool, and the count of their calls. */
record ServerPoolEntry(
    ServerConfig config,
    SessionlessCallHandler pool,
    CallHandler handler,
    InFlightInterceptor.Counter inFlight) {
  ServerPoolEntry(
      ServerConfig config, SessionlessCallHandler pool, CallHandler handler, Limits limits) {
    this(config, pool, handler, new InFlightInterceptor.Counter(limits, pool::suspendedCalls));
  }

  void end(RpcException reason) {
    pool.end(reason);
    if (handler instanceof ParamHeaderValidator validator) {
      validator.close();
    }
  }

  boolean isUnused() {
    return pool.isUnused() && inFlight.isZero();
  }
}
