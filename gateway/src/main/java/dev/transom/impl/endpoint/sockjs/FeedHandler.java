package dev.transom.impl.endpoint.sockjs;

import dev.transom.impl.approval.Approver;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.telemetry.feed.ApprovalFeed;
import dev.transom.impl.telemetry.feed.WatchFeed;
import dev.transom.impl.telemetry.feed.WatchFeeds;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.RpcException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Handles one socket's frames on the {@code watch.} addresses, and delivers those feeds. A page
 * that approves the calls of its own tools has such a feed on its {@code pub.} address.
 */
final class FeedHandler {
  private final BusConnection connection;
  private final WatchFeeds factory;
  private final Map<String, WatchFeed> feeds = new HashMap<>(0);

  FeedHandler(BusConnection connection, WatchFeeds factory) {
    this.connection = connection;
    this.factory = factory;
  }

  void handle(BusFrame frame) {
    switch (frame.type()) {
      case "register" -> register(frame);
      case "unregister" -> stop(frame.address());
      case "decide" -> decide(frame);
      default -> throw RpcException.invalidRequest("A feed takes only register and unregister.");
    }
  }

  private void register(BusFrame frame) {
    String address = frame.address();
    connection.admission.admit(connection.caller());
    stop(address);
    feeds.put(
        address,
        factory.open(address, connection.context, new Subscriber(address), connection.parley()));
    if (frame.replyAddress() != null) {
      connection.deliver(frame.answerAddress(), JsonSlice.EMPTY_OBJECT);
    }
  }

  /** Sends a publisher the questions about its own server, until {@link #stop}. */
  void openApprovals(String address, String server) {
    Approver page = new Approver(connection.caller().principal(), server, connection.pageOrigin());
    feeds.put(address, factory.openApprovals(connection.context, page, new Subscriber(address)));
  }

  void decide(BusFrame frame) {
    if (!(feeds.get(frame.address()) instanceof ApprovalFeed feed)) {
      throw RpcException.forbidden("Only a socket that has registered for approvals can decide.");
    }
    feed.decide(frame.body());
  }

  void stop(String address) {
    WatchFeed feed = feeds.remove(address);
    if (feed != null) {
      feed.stop();
    }
  }

  void revalidate() {
    feeds.values().forEach(WatchFeed::revalidate);
  }

  void stopAll() {
    List.copyOf(feeds.keySet()).forEach(this::stop);
  }

  private final class Subscriber implements WatchFeed.Subscriber {
    private final String address;

    Subscriber(String address) {
      this.address = address;
    }

    @Override
    public Caller caller() {
      return connection.caller();
    }

    @Override
    public boolean writeQueueFull() {
      return connection.flow().areServersPaused();
    }

    @Override
    public void send(JsonSlice body) {
      connection.deliver(address, body);
    }
  }
}
