package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.shared.Publications;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.access.Seats;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.link.ServerLog;
import dev.transom.transports.rpc.Failure;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** What one socket publishes: the frames on its {@code pub.} addresses. */
final class Publisher {

  private static final int LONGEST_OFFER = 64 * 1024;

  private final Connection connection;
  private final Map<String, Tab> tabs = new HashMap<>(0);

  Publisher(Connection connection) {
    this.connection = connection;
  }

  void handle(BusFrame frame) {
    Tab tab = tabs.get(frame.address());
    if (frame.type().equals("register")) {
      publish(frame);
    } else if (tab != null && frame.type().equals("unregister")) {
      tab.withdraw();
    } else if (tab != null) {
      tab.receive(frame);
    }
  }

  private void publish(BusFrame frame) {
    String address = frame.address();
    if (frame.size() > LONGEST_OFFER) {
      throw new Failure(
          Failure.TOO_LARGE,
          "The origins and principals of a publication may have " + LONGEST_OFFER + " bytes.");
    } else if (tabs.containsKey(address)) {
      throw new Failure(Failure.TOO_MANY, "A socket can publish a name once. Withdraw it first.");
    }
    Caller caller = connection.caller();
    connection.services.admit(caller);
    String name = ServerConfig.canonicalName(address.substring(Tab.PREFIX.length()));
    Publications.Offer offer =
        new Publications.Offer(
            name, caller.principal(), connection.pageOrigin(), origins(frame), principals(frame));
    Seats.Seat seat = connection.services.publications.take(caller);
    Tab tab =
        new Tab(
            connection,
            name,
            address,
            ended -> {
              tabs.remove(address, ended);
              seat.leave();
            });
    try {
      connection.services.servers.publish(connection.context, caller, offer, tab);
    } catch (Failure refusal) {
      seat.leave();
      throw refusal;
    }
    tabs.put(address, tab);
    connection.services.traffic.published(caller, name);
    // The gateway's first message follows in a later turn of the event loop.
    if (frame.replyAddress() != null) {
      connection.deliver(frame.answerAddress(), JsonText.EMPTY_OBJECT);
    }
  }

  private static List<String> principals(BusFrame frame) {
    JsonText list = frame.body().isObject() ? frame.body().member("principals") : null;
    List<JsonText> names = list == null ? List.of() : list.elements();
    if (names == null || !names.stream().allMatch(JsonText::isString)) {
      throw new Failure(Failure.INVALID_REQUEST, "The \"principals\" must be a list of names.");
    }
    return names.stream()
        .map(name -> ServerConfig.canonicalName(requireNonNull(name.string())))
        .toList();
  }

  private static List<String> origins(BusFrame frame) {
    try {
      return Stream.of(requireNonNullElse(frame.header("origins"), "").split(" "))
          .filter(origin -> !origin.isEmpty())
          .map(Origins::normalize)
          .toList();
    } catch (IllegalArgumentException e) {
      throw new Failure(Failure.INVALID_REQUEST, ServerLog.plain(String.valueOf(e.getMessage())));
    }
  }

  /** Ends the publications that the config or the token does not allow any more. */
  void review() {
    for (Tab tab : List.copyOf(tabs.values())) {
      try {
        connection.services.servers.checkPublisher(connection.caller(), tab.name);
      } catch (Failure refusal) {
        tab.withdraw();
        connection.send(BusFrame.sessionEnded(tab.address, refusal));
      }
    }
  }

  void onDrain() {
    List.copyOf(tabs.values()).forEach(Tab::onDrain);
  }

  void withdrawAll() {
    List.copyOf(tabs.values()).forEach(Tab::withdraw);
  }
}
