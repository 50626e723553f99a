package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.bridge.protocol.sessionless.SessionlessCallHandler;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/** The sessionless calls that one socket has at one server. */
final class SessionlessCalls {
  final SessionlessCallHandler server;
  private final Map<IdKey, Open> open = new HashMap<>();

  private static final class Open {
    CallHandler.CallHandle handle = CallHandler.CallHandle.DONE;
  }

  SessionlessCalls(SessionlessCallHandler server) {
    this.server = server;
  }

  void request(RpcMessage request, Consumer<RpcMessage> reply, Consumer<RpcMessage> notify) {
    IdKey key = IdKey.of(request.id());
    Open call = new Open();
    open.put(key, call);
    call.handle =
        server.call(
            new CallHandler.Call(
                request,
                message -> {
                  if (message.isResponse()) {
                    open.remove(key, call);
                    reply.accept(message);
                  } else {
                    notify.accept(message);
                  }
                }));
  }

  /** Returns false if the cancellation names none of these calls. */
  boolean cancel(RpcMessage cancellation) {
    Open call = open.remove(IdKey.of(cancellation.cancelledId()));
    if (call != null) {
      call.handle.cancel();
    }
    return call != null;
  }
}
