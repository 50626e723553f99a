package dev.transom.gateway.bus;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.dialect.Bodies;
import dev.transom.bridge.dialect.Inbound;
import dev.transom.bridge.dialect.Parley;
import dev.transom.bridge.session.Session;
import dev.transom.gateway.access.Caller;
import dev.transom.gateway.access.Pass;
import dev.transom.gateway.audit.Via;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Services;
import dev.transom.transports.bus.BusFrame;
import dev.transom.transports.bus.Wire;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Text;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One client of the bus: checks the rights for each frame, and hands its body to a {@link Channel}.
 */
final class Connection {
  private static final String PREFIX = "mcp.";

  final Context context;
  final Services services;

  private final Wire socket;
  private final String ownOrigin;
  private final Bodies bodies;
  private final Map<String, Channel> channels = new LinkedHashMap<>(2);
  private final Flow flow;
  private final Publisher publisher;
  private final Watcher watcher;
  private Caller caller;
  private boolean mayStateParent;

  Connection(
      Context context,
      Services services,
      Wire socket,
      Caller stranger,
      String ownOrigin,
      @Nullable String origin) {
    this.context = context;
    this.services = services;
    this.socket = socket;
    this.ownOrigin = ownOrigin;
    this.mayStateParent = ownOrigin.equals(origin);
    this.caller = stranger;
    this.publisher = new Publisher(this);
    this.watcher = new Watcher(this);
    this.bodies = new Bodies(services.limits(), ownOrigin);
    this.flow = new Flow(context.owner(), socket, channels.values());
  }

  void onFrame(BusFrame frame) {
    flow.received(frame.size());
    Failure mistake = frame.mistake();
    if (mistake != null) {
      refuse(frame.replyAddress(), null, mistake);
    } else {
      try {
        handle(frame);
      } catch (RuntimeException e) {
        refuse(frame.answerAddress(), frame.address(), Failure.of(e));
      }
    }
    flow.adjust();
  }

  /** Tells whether a frame only answers, cancels or ends. Nobody would send such a one again. */
  boolean windsUp(BusFrame frame) {
    if (frame.mistake() != null) {
      return false;
    }
    return switch (frame.type()) {
      case "end", "unregister" -> true;
      case "send", "publish" ->
          frame.address().startsWith(Tab.PREFIX)
              || (bodies.read(frame) instanceof Inbound.Relay relay
                  && (relay.message().isResponse() || relay.message().is(Message.CANCELLED)));
      default -> false;
    };
  }

  /** Refuses a frame unseen. A call in it still gets its answer. */
  void refuse(BusFrame frame, Failure reason) {
    flow.received(frame.size());
    if (frame.mistake() == null
        && frame.address().startsWith(PREFIX)
        && Set.of("send", "publish").contains(frame.type())) {
      refuse(frame, bodies.read(frame), reason);
    } else {
      refuse(frame.answerAddress(), frame.address(), reason);
    }
    flow.adjust();
  }

  private void refuse(BusFrame frame, Inbound inbound, Failure reason) {
    if (reason.code() == Failure.TOO_MANY) {
      flow.refusedAsTooMany();
    }
    String to = frame.answerAddress();
    if (inbound instanceof Inbound.Relay relay && relay.replyId() != null) {
      deliver(to, relay.dialect().write(Message.error(relay.replyId(), reason)));
    } else if (inbound instanceof Inbound.Refused refused && !refused.unfit().isResponse()) {
      deliver(to, refused.dialect().write(Message.error(refused.unfit().id(), reason)));
    } else {
      send(BusFrame.refusal(to, reason));
    }
    String name = nameIn(frame.address());
    services.traffic.refused(
        caller,
        via(frame, inbound, channels.get(name)),
        name,
        inbound instanceof Inbound.Relay relay ? relay.message() : null,
        reason);
  }

  private void refuse(@Nullable String to, @Nullable String address, Failure reason) {
    send(BusFrame.refusal(to, reason));
    services.traffic.refused(caller, Via.BUS, nameIn(address), null, reason);
  }

  private static Via via(BusFrame frame, Inbound inbound, @Nullable Channel channel) {
    return Via.bus(
        inbound instanceof Inbound.Relay relay && relay.dialect() instanceof Parley
            ? frame.body()
            : null,
        channel == null ? Map.of() : channel.setup.inputs());
  }

  private static @Nullable String nameIn(@Nullable String address) {
    return address == null || address.isEmpty() || Watcher.serves(address)
        ? null
        : address.substring(address.indexOf('.') + 1);
  }

  private void handle(BusFrame frame) {
    if (frame.address().startsWith(Tab.PREFIX)) {
      mayStateParent = false;
      publisher.handle(frame);
      return;
    } else if (Watcher.serves(frame.address())) {
      mayStateParent = false;
      watcher.handle(frame);
      return;
    }
    switch (frame.type()) {
      case "send", "publish" -> receive(frame);
      case "register" -> channel(frame).register(frame.header("phase"));
      case "unregister" -> channel(frame).unregister();
      case "ping" -> {}
      case "end" -> endIfOpen(frame);
      case "parent" -> stateParent(frame);
      case "consent" -> channel(frame).setup.consent(frame.body());
      case "decline" -> channel(frame).setup.decline();
      default ->
          throw new Failure(
              Failure.INVALID_REQUEST,
              "The frame's \"type\" is unknown. Use send, register, unregister or ping.");
    }
  }

  private void receive(BusFrame frame) {
    mayStateParent = false;
    // An address that is no server's is refused as a frame, and anything after that as a call.
    String name = serverName(frame);
    Inbound inbound = bodies.read(frame);
    try {
      Channel channel = channel(name, frame.address());
      channel.receive(
          inbound, via(frame, inbound, channel), frame.answerAddress(), frame.header("grant"));
    } catch (Failure refusal) {
      refuse(frame, inbound, refusal);
    }
  }

  private static String serverName(BusFrame frame) {
    if (!frame.address().startsWith(PREFIX)) {
      throw new Failure(
          Failure.FORBIDDEN, "Only the addresses of servers can be reached: mcp.{server}.");
    }
    return frame.address().substring(PREFIX.length());
  }

  private Channel channel(BusFrame frame) {
    return channel(serverName(frame), frame.address());
  }

  private Channel channel(String name, String address) {
    Channel channel = channels.get(name);
    if (channel != null && !channel.isOutdated()) {
      return channel;
    }
    ServerConfig server = services.servers.permitted(name, caller);
    Channel earlier = channels.get(server.name());
    if (earlier != null && !earlier.goOnWith(server)) {
      end(earlier);
    }
    return channels.computeIfAbsent(server.name(), key -> new Channel(this, server, address));
  }

  /** The frame page gives up the local user's rights for those of its parent, on one server. */
  private void stateParent(BusFrame frame) {
    if (!mayStateParent) {
      throw new Failure(
          Failure.FORBIDDEN,
          "Only the gateway's own frame page may state a parent, once, and before it sends.");
    }
    mayStateParent = false;
    try {
      String name = ServerConfig.canonicalName(serverName(frame));
      String origin = requireNonNullElse(frame.header("origin"), "null");
      caller =
          new Caller(
              caller.address(), origin.equals(ownOrigin) ? null : origin, name, caller.pass());
      services.servers.permitted(name, caller);
      List.copyOf(channels.values()).stream()
          .filter(channel -> !channel.server.name().equals(name))
          .forEach(this::end);
    } catch (Failure refusal) {
      refuse(frame.address(), frame.address(), refusal);
      socket.close(Wire.POLICY, "This parent may not use the server.");
    }
  }

  private void endIfOpen(BusFrame frame) {
    Channel channel = channels.get(ServerConfig.canonicalName(serverName(frame)));
    if (channel != null) {
      end(channel);
    }
  }

  private void end(Channel channel) {
    channels.remove(channel.server.name());
    channel.close(Session.clientLeft());
  }

  Caller caller() {
    return caller;
  }

  /** Takes the token that holds from now on, and ends what that, or the config, does not allow. */
  void setPass(Pass pass) {
    caller = caller.with(pass);
    for (Channel channel : List.copyOf(channels.values())) {
      if (!channel.review()) {
        channels.remove(channel.server.name());
      }
    }
    publisher.review();
    watcher.review();
    flow.adjust();
  }

  /** Returns the origin of the page that this connection acts for. */
  String pageOrigin() {
    return requireNonNullElse(caller.origin(), ownOrigin);
  }

  Parley parley() {
    return bodies.parley();
  }

  Flow flow() {
    return flow;
  }

  void deliver(String address, JsonText body) {
    send(BusFrame.delivery(address, body));
  }

  /** Sends a message that answers no frame, written as {@code body}. */
  void pass(String address, Message message, JsonText body) {
    send(message.isRequest() ? BusFrame.question(address, body) : BusFrame.delivery(address, body));
  }

  void send(Text frame) {
    socket.send(frame);
    flow.sent();
  }

  void onDrain() {
    flow.drained();
    publisher.onDrain();
    watcher.review();
  }

  void onClose() {
    endAll(Session.clientLeft());
    flow.stop();
  }

  /** Answers the calls in flight with the reason. */
  void endAll(Failure reason) {
    watcher.stopAll();
    publisher.withdrawAll();
    List<Channel> open = List.copyOf(channels.values());
    channels.clear();
    open.forEach(channel -> channel.close(reason));
  }
}
