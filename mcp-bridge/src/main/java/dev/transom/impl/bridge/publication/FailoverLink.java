package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.protocol.SubscriptionFilter;
import dev.transom.impl.bridge.publication.PublisherConnection.OpenRequest;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.transport.flow.Clock;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.transport.rpc.UpstreamErrors;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A session's link to a published server, which survives the reloading and the closing of a tab.
 *
 * <p>Whenever the publishers or the client's choice change, it asks its {@link TabSelector} for the
 * target. If that is connected, requests go to it. If it is a tab that has just left, they wait. If
 * there is none, they are refused. On a new target it renews the subscriptions, and tells its
 * client that the lists have changed. Calls that are open at the previous one finish there.
 */
final class FailoverLink extends AbstractLink {
  private static final long RETRY_MILLIS = 1000;

  final TabSelector selector;

  private final Context context;
  private final Supplier<Object> owner;
  private final boolean exclusive;
  private final Function<RpcMessage, Future<RpcMessage>> whenClosed;
  private final Set<String> subscriptions = new HashSet<>();
  private final ListChangeAnnouncer lists = new ListChangeAnnouncer(this::deliver);

  /** The current connection, and the earlier ones that still have calls open. */
  private final List<PublisherConnection> connections = new ArrayList<>(1);

  private @Nullable PublisherConnection current;
  private @Nullable Publisher target;

  /** A tab whose link has closed. The registry may hear of that later, from another node. */
  private @Nullable Publisher lost;

  private @Nullable WaitingRequests waiting;

  private boolean hasTabTools;
  private long renewalCount;

  private FailoverLink(
      Context context,
      TabSelector selector,
      Supplier<Object> owner,
      boolean exclusive,
      Function<RpcMessage, Future<RpcMessage>> whenClosed) {
    this.context = context;
    this.selector = selector;
    this.owner = owner;
    this.exclusive = exclusive;
    this.whenClosed = whenClosed;
  }

  static FailoverLink create(
      Context context,
      TabSelector selector,
      Supplier<Object> owner,
      boolean exclusive,
      Function<RpcMessage, Future<RpcMessage>> whenClosed) {
    FailoverLink link = new FailoverLink(context, selector, owner, exclusive, whenClosed);
    selector.registry.addLink(link);
    selector.choice.addLink(link);
    return link;
  }

  /** Any thread may call this. */
  void onPublishersChanged() {
    context.runOnContext(v -> retarget(true));
  }

  private void retarget(boolean mayWait) {
    if (isClosed() || (current != null && !current.publisher.isTab() && isSettled())) {
      return;
    }
    target = selector.select(mayWait);
    lost = Objects.equals(lost, target) ? lost : null;
    Publisher next = target != null && target.isConnected() && lost == null ? target : null;
    boolean hadTabTools = hasTabTools;
    hasTabTools = target != null && target.isTab() && selector.tabs().size() > 1;
    PublisherConnection previous = current;
    boolean changes = !Objects.equals(next, previous == null ? null : previous.publisher);
    if (changes) {
      setCurrent(next == null ? null : connect(next));
    }
    if (target == null && selector.fixed) {
      end(failure(RpcException.BAD_GATEWAY, "has gone: its page was closed."));
      return;
    }
    routeWaiting();
    if (changes && next != null) {
      lists.onConnected(next);
    } else if (hasTabTools != hadTabTools) {
      lists.onToolsChanged();
    }
    if (changes && previous != null) {
      closeIfDone(previous);
      notifyDrain();
    }
  }

  void routeWaiting() {
    if (waiting != null && (target == null || (current != null && current.isReady()))) {
      waiting.takeAll().forEach(this::route);
    }
  }

  /**
   * Tells whether the current publisher is the client's own. One with no tab is until it leaves.
   */
  private boolean isSettled() {
    return current != null
        && Objects.equals(current.publisher.tabId(), selector.choice.tabId())
        && (current.publisher.isConnected() || !current.publisher.isTab());
  }

  private PublisherConnection connect(Publisher publisher) {
    PublisherConnection connection =
        new PublisherConnection(
            this, publisher, publisher.connector().connect(context, owner, exclusive));
    connections.add(connection);
    connection.link.open(connection);
    connection.link.setPaused(isPaused());
    for (String uri : subscriptions) {
      JsonSlice id = JsonSlice.quote("transom-renewal-" + ++renewalCount);
      connection.link.send(
          RpcMessage.call(id, RpcMessage.SUBSCRIBE, SubscriptionFilter.uriParams(uri)));
    }
    if (publisher.isTab() && waiting != null && !waiting.isEmpty()) {
      connection.awaitInitialization();
    }
    selector.choice.onConnected(publisher);
    return connection;
  }

  private void setCurrent(@Nullable PublisherConnection connection) {
    current = connection;
    selector.inUse = connection == null ? null : connection.publisher;
  }

  @Override
  public void send(RpcMessage message) {
    if (!isSettled()) {
      retarget(true);
    }
    if (isClosed()) {
      return;
    } else if (message.isRequest()) {
      lists.onRequest(message);
      route(message);
    } else if (!message.isCancellation()
        || waiting == null
        || !waiting.cancel(message.cancelledId())) {
      PublisherConnection to =
          connections.stream().filter(one -> one.isMeantBy(message)).findFirst().orElse(current);
      if (to != null) {
        to.send(message);
        closeIfDone(to);
      }
    }
  }

  private void route(RpcMessage request) {
    boolean callsTool = request.is(RpcMessage.CALL_TOOL);
    if (callsTool && target != null && target.isTab() && TabTools.has(request.toolName())) {
      callTabTool(request, target);
    } else if (current != null && current.isReady()) {
      trackSubscription(request);
      current.send(request);
    } else if (request.is(RpcMessage.PING)) {
      answerLater(request.response(JsonSlice.EMPTY_OBJECT));
    } else if (target != null) {
      hold(request, PublicationRegistry.RELOAD_WAIT.toNanos());
    } else {
      hold(request, callsTool ? selector.tabExpectedFor(Clock.of(context.owner()).now()) : 0);
    }
  }

  /** Keeps a request until there is a tab for it, for no longer than this. */
  private void hold(RpcMessage request, long nanos) {
    if (nanos <= 0) {
      answerClosed(request);
    } else if (!waiting().add(request, nanos)) {
      String why =
          "Too much is waiting for the tab of \"%s\" to return (gateway.limits.queueBytes). Try"
              + " again later.";
      answerLater(
          request.errorResponse(
              RpcException.tooMany(why.formatted(selector.offer.name()), RETRY_MILLIS)));
    }
  }

  private void callTabTool(RpcMessage request, Publisher tab) {
    RpcMessage response = TabTools.call(request, selector, tab);
    String chosen = selector.choice.tabId();
    if (waiting != null && chosen != null && !chosen.equals(tab.tabId())) {
      RpcException reason =
          RpcException.unavailable(
              "The call has not run. It was waiting for its tab when the session chose another.");
      waiting.takeToolCalls().forEach(call -> answerLater(call.errorResponse(reason)));
    }
    // First, so that a client with no stream of its own hears of the new lists during this call.
    retarget(true);
    answerLater(MoveNotice.addTo(response, selector.choice, tab, false));
  }

  private void trackSubscription(RpcMessage request) {
    if (request.is(RpcMessage.SUBSCRIBE)
        && SubscriptionFilter.hasRoom(subscriptions.size(), request.uri())) {
      subscriptions.add(request.uri());
    } else if (request.is(RpcMessage.UNSUBSCRIBE)) {
      subscriptions.remove(request.uri());
    }
  }

  private WaitingRequests waiting() {
    if (waiting == null) {
      waiting =
          new WaitingRequests(
              context,
              selector.registry.limits().withOwner(owner),
              this::onOverdue,
              () -> abort(MemoryReservation.limitExceeded()));
    }
    return waiting;
  }

  private void onOverdue() {
    lost = null;
    if (selector.select(false) != null) {
      retarget(false);
      if (current != null) {
        current.setReady();
      }
    } else {
      waiting().takeOverdue().forEach(this::answerClosed);
    }
  }

  private void answerClosed(RpcMessage request) {
    boolean initializes = request.is(RpcMessage.INITIALIZE);
    whenClosed
        .apply(request)
        .otherwise(cause -> request.errorResponse(RpcException.of(cause)))
        .onSuccess(
            response ->
                context.runOnContext(
                    v -> deliver(initializes ? lists.onInitialized(response) : response)));
  }

  private void answerLater(RpcMessage response) {
    context.runOnContext(v -> deliver(response));
  }

  void onResponse(PublisherConnection from, OpenRequest request, RpcMessage response) {
    RpcMessage firstPage = request.repeatable();
    deliver(
        switch (request.method()) {
          case RpcMessage.INITIALIZE -> lists.onInitialized(response);
          case RpcMessage.LIST_TOOLS ->
              hasTabTools && firstPage != null ? TabTools.addTo(firstPage, response) : response;
          default -> response;
        });
    closeIfDone(from);
  }

  void onServerMessage(RpcMessage message) {
    deliver(message);
  }

  boolean isAskingElsewhere(PublisherConnection asking, JsonSlice id) {
    return connections.stream().anyMatch(one -> !one.equals(asking) && one.isAsking(id));
  }

  void onDrain() {
    notifyDrain();
  }

  private void closeIfDone(PublisherConnection connection) {
    if (!connection.equals(current) && !connection.isBusy() && connections.remove(connection)) {
      connection.link.close(EndReasons.clientLeft());
      failOpenRequests(
          connection,
          failure(RpcException.BAD_GATEWAY, "has reloaded, or now runs in another tab."));
    }
  }

  void onClose(PublisherConnection connection, RpcException reason) {
    connections.remove(connection);
    if (connection.equals(current)) {
      setCurrent(null);
      lost = connection.publisher.isTab() ? connection.publisher : null;
    }
    // Any other reason is about this session or the gateway, and another tab would not help.
    if (reason.code() != RpcException.BAD_GATEWAY) {
      end(reason);
      return;
    }
    failOpenRequests(connection, reason);
    retarget(true);
    for (OpenRequest request : connection.openRequests()) {
      if (request.repeatable() != null && !isClosed()) {
        route(request.repeatable());
      }
    }
    notifyDrain();
  }

  /** Also withdraws the page's own requests, since the next page will use their ids again. */
  private void failOpenRequests(PublisherConnection connection, RpcException reason) {
    for (JsonSlice id : connection.openServerRequests()) {
      deliver(RpcMessage.cancellation(id, reason.getMessage()));
    }
    for (OpenRequest request : connection.openRequests()) {
      if (request.repeatable() == null) {
        deliver(RpcMessage.error(request.id(), reason));
      }
    }
  }

  private RpcException failure(int code, String what) {
    return new UpstreamErrors(selector.offer.name()).failure(code, what);
  }

  @Override
  public boolean writeQueueFull() {
    return current != null && current.link.writeQueueFull();
  }

  @Override
  public void setPaused(boolean paused) {
    super.setPaused(paused);
    List.copyOf(connections).forEach(connection -> connection.link.setPaused(isPaused()));
  }

  @Override
  protected void release(RpcException reason) {
    selector.registry.removeLink(this);
    selector.choice.removeLink(this);
    setCurrent(null);
    if (waiting != null) {
      waiting.close();
    }
    connections.forEach(connection -> connection.link.close(reason));
    connections.clear();
  }
}
