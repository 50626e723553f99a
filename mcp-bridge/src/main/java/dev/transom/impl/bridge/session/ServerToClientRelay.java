package dev.transom.impl.bridge.session;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Vertx;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Passes a server's requests and notifications to the client of one session, and the client's
 * responses back. While the client does not listen, it answers the requests itself.
 */
final class ServerToClientRelay {

  private final Limits limits;
  private final Consumer<RpcMessage> toClient;
  private final Consumer<RpcMessage> toServer;
  private final PendingRequests requests;
  private boolean listening;

  ServerToClientRelay(
      Vertx vertx,
      Limits limits,
      MemoryReservation memory,
      Consumer<RpcMessage> toClient,
      Consumer<RpcMessage> toServer) {
    this.limits = limits;
    this.toClient = toClient;
    this.toServer = toServer;
    this.requests =
        new PendingRequests(vertx, limits, null, memory, "The client", toClient, () -> {});
  }

  void setListening(boolean listening) {
    this.listening = listening;
    if (!listening) {
      requests.failAll(notListening());
    }
  }

  boolean hasOpenRequests() {
    return requests.size() > 0;
  }

  /** Passes on a server's request. Returns the response if the client cannot be asked. */
  @Nullable RpcMessage request(RpcMessage request) {
    if (listening && requests.size() < limits.inFlight()) {
      requests.add(request, true, toServer, progress -> {}).send(request);
      return null;
    } else if (request.is(RpcMessage.PING)) {
      return request.response(JsonSlice.EMPTY_OBJECT);
    }
    return request.errorResponse(
        listening ? limits.tooManyCalls("The session already has") : notListening());
  }

  /** Passes on a server's notification, to the sink of its call if that is known. */
  void notification(RpcMessage notification, @Nullable Consumer<RpcMessage> sink) {
    if (notification.is(RpcMessage.CANCELLED)) {
      requests.cancel(notification);
    } else if (listening) {
      requireNonNullElse(sink, toClient).accept(notification);
    }
  }

  /** Takes the client's response to a request of the server, or its progress on one. */
  void fromClient(RpcMessage message) {
    if (message.isResponse()) {
      requests.answer(message);
    } else {
      requests.progress(message);
    }
  }

  void avoid(Set<Integer> abandoned) {
    requests.avoid(abandoned);
  }

  Set<Integer> abandoned() {
    return requests.abandoned();
  }

  /** Tells the client that the open requests are cancelled. */
  void end(RpcException reason) {
    requests.cancelAll(reason);
  }

  private static RpcException notListening() {
    return RpcException.methodNotFound(
        "The client does not listen for requests: it has not registered on the server's address.");
  }
}
