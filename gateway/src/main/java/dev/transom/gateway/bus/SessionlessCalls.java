package dev.transom.gateway.bus;

import dev.transom.bridge.revision.Sessionless;
import dev.transom.bridge.session.Callee;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/** The sessionless calls that one socket has at one server. */
final class SessionlessCalls {
  final Sessionless server;
  private final Map<IdKey, Open> open = new HashMap<>();

  private static final class Open {
    Callee.Handle handle = Callee.Handle.OVER;
  }

  SessionlessCalls(Sessionless server) {
    this.server = server;
  }

  void request(Message request, Consumer<Message> reply, Consumer<Message> notify) {
    IdKey key = IdKey.of(request.id());
    Open call = new Open();
    open.put(key, call);
    call.handle =
        server.call(
            new Callee.Inquiry(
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
  boolean cancel(Message cancellation) {
    Open call = open.remove(IdKey.of(cancellation.cancelledId()));
    if (call != null) {
      call.handle.cancel();
    }
    return call != null;
  }
}
