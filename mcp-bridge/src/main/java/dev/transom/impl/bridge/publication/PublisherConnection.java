package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.IdKey;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A {@link FailoverLink}'s link to one publisher, with the requests that are open on it. */
final class PublisherConnection implements Link.Listener {
  private static final JsonSlice READY_ID = JsonSlice.quote("transom-ready");

  final Publisher publisher;
  final Link link;

  private final FailoverLink owner;
  private final Map<IdKey, OpenRequest> requests = new LinkedHashMap<>();
  private final Map<IdKey, JsonSlice> serverRequests = new HashMap<>(0);
  private @Nullable MoveNotice notice;
  private boolean ready = true;

  /**
   * A request that the publisher has been sent.
   *
   * @param repeatable the request itself, if it changes nothing, so that a reload need not fail it
   */
  record OpenRequest(JsonSlice id, String method, @Nullable RpcMessage repeatable) {}

  PublisherConnection(FailoverLink owner, Publisher publisher, Link link) {
    this.owner = owner;
    this.publisher = publisher;
    this.link = link;
  }

  /**
   * Stays unready until the page is initialized, which its multiplexer shows by its answer. A page
   * often leaves again before that, as on a hot reload, and then the calls can wait on.
   */
  void awaitInitialization() {
    ready = false;
    link.send(RpcMessage.call(READY_ID, RpcMessage.INITIALIZE, null));
  }

  boolean isReady() {
    return ready;
  }

  void setReady() {
    ready = true;
    owner.routeWaiting();
  }

  void send(RpcMessage message) {
    if (message.isRequest()) {
      if (message.is(RpcMessage.CALL_TOOL)) {
        beforeToolCall(message);
      }
      RpcMessage repeatable = publisher.isTab() && isRepeatable(message) ? message : null;
      requests.put(
          IdKey.of(message.id()),
          new OpenRequest(message.id().copy(), message.method(), repeatable));
    } else if (message.isResponse()) {
      serverRequests.remove(IdKey.of(message.id()));
    } else if (message.is(RpcMessage.CANCELLED)) {
      requests.remove(IdKey.of(message.cancelledId()));
      if (notice != null) {
        notice.afterCall(message.cancelledId());
      }
    }
    link.send(message);
  }

  private void beforeToolCall(RpcMessage call) {
    TabChoice choice = owner.selector.choice;
    choice.onToolCall(publisher);
    if (choice.hasMovedTo(publisher)) {
      notice = notice == null ? new MoveNotice() : notice;
      link.send(notice.beforeCall(call));
    }
  }

  private void onResponse(RpcMessage response) {
    OpenRequest request = requests.remove(IdKey.of(response.id()));
    if (request != null && request.method.equals(RpcMessage.CALL_TOOL)) {
      boolean structured = notice != null && notice.afterCall(response.id());
      owner.onResponse(
          this, request, MoveNotice.addTo(response, owner.selector.choice, publisher, structured));
    } else if (request != null) {
      owner.onResponse(this, request, response);
    } else if (READY_ID.equals(response.id())) {
      setReady();
    } else if (notice != null) {
      notice.onOwnResponse(response);
    }
  }

  /** A cursor would mean nothing to the next page, and a large request would be kept uncounted. */
  private static boolean isRepeatable(RpcMessage request) {
    return request.size() < MemoryReservation.UNIT_BYTES
        && (request.is(RpcMessage.INITIALIZE)
            || request.is(McpRevision.DISCOVER)
            || (request.method().endsWith("/list")
                && !ShallowObject.of(request.params()).has("cursor")));
  }

  /** Tells whether a client's response or cancellation is about a request that is open here. */
  boolean isMeantBy(RpcMessage message) {
    return message.isResponse()
        ? isAsking(message.id())
        : message.is(RpcMessage.CANCELLED) && requests.containsKey(IdKey.of(message.cancelledId()));
  }

  /** Tells whether the publisher waits for the client's response to a request with this id. */
  boolean isAsking(JsonSlice id) {
    return serverRequests.containsKey(IdKey.of(id));
  }

  List<OpenRequest> openRequests() {
    return List.copyOf(requests.values());
  }

  List<JsonSlice> openServerRequests() {
    return List.copyOf(serverRequests.values());
  }

  /** Tells whether a request is open that will end by itself, as a listen does not. */
  boolean isBusy() {
    return requests.values().stream().anyMatch(open -> !open.method.equals(McpRevision.LISTEN));
  }

  @Override
  public void onMessage(RpcMessage message) {
    if (message.isResponse()) {
      onResponse(message);
    } else if (message.isRequest() && owner.isAskingElsewhere(this, message.id())) {
      String why = "The client has yet to answer another tab's request with this id. Try again.";
      link.send(message.errorResponse(RpcException.unavailable(why)));
    } else {
      if (message.isRequest() && publisher.isTab()) {
        serverRequests.put(IdKey.of(message.id()), message.id().copy());
      } else if (message.is(RpcMessage.CANCELLED)) {
        serverRequests.remove(IdKey.of(message.cancelledId()));
      }
      owner.onServerMessage(message);
    }
  }

  @Override
  public void onDrain() {
    owner.onDrain();
  }

  @Override
  public void onClose(RpcException reason) {
    owner.onClose(this, reason);
  }
}
