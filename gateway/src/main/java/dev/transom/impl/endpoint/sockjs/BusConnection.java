package dev.transom.impl.endpoint.sockjs;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.auth.Authentication;
import dev.transom.impl.auth.Caller;
import dev.transom.impl.bridge.dialect.DecodedBody;
import dev.transom.impl.bridge.dialect.DialectDecoder;
import dev.transom.impl.bridge.dialect.ParleyCodec;
import dev.transom.impl.bridge.session.UpstreamSession;
import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.telemetry.CallSource;
import dev.transom.impl.transport.bus.BusFrame;
import dev.transom.impl.transport.bus.FrameTransport;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.Utf8Sequence;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.impl.upstream.Services;
import io.vertx.core.Context;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One client of the bus: checks the rights for each frame, and hands its body to a {@link
 * BusSession}.
 */
final class BusConnection {
  private static final String PREFIX = "mcp.";

  final Context context;
  final Services services;

  private final FrameTransport socket;
  private final String ownOrigin;
  private final DialectDecoder bodies;
  private final Map<String, BusSession> channels = new LinkedHashMap<>(2);
  private final BusFlowController flow;
  private final PublishHandler publisher;
  private final FeedHandler watcher;
  private Caller caller;
  private boolean mayStateParent;

  BusConnection(
      Context context,
      Services services,
      FrameTransport socket,
      Caller stranger,
      String ownOrigin,
      @Nullable String origin) {
    this.context = context;
    this.services = services;
    this.socket = socket;
    this.ownOrigin = ownOrigin;
    this.mayStateParent = ownOrigin.equals(origin);
    this.caller = stranger;
    this.publisher = new PublishHandler(this);
    this.watcher = new FeedHandler(this);
    this.bodies = new DialectDecoder(services.limits(), ownOrigin);
    this.flow = new BusFlowController(context.owner(), socket, channels.values());
  }

  void onFrame(BusFrame frame) {
    flow.received(frame.size());
    RpcException mistake = frame.validationError();
    if (mistake != null) {
      refuse(frame.replyAddress(), null, mistake);
    } else {
      try {
        handle(frame);
      } catch (RuntimeException e) {
        refuse(frame.answerAddress(), frame.address(), RpcException.of(e));
      }
    }
    flow.adjust();
  }

  /** Tells whether a frame only answers, cancels or ends. Nobody would send such a one again. */
  boolean windsUp(BusFrame frame) {
    if (frame.validationError() != null) {
      return false;
    }
    return switch (frame.type()) {
      case "end", "unregister" -> true;
      case "send", "publish" ->
          frame.address().startsWith(PublisherLink.PREFIX)
              || (bodies.read(frame) instanceof DecodedBody.Forward relay
                  && (relay.message().isResponse() || relay.message().is(RpcMessage.CANCELLED)));
      default -> false;
    };
  }

  /** Refuses a frame unseen. A call in it still gets its answer. */
  void refuse(BusFrame frame, RpcException reason) {
    flow.received(frame.size());
    if (frame.validationError() == null
        && frame.address().startsWith(PREFIX)
        && Set.of("send", "publish").contains(frame.type())) {
      refuse(frame, bodies.read(frame), reason);
    } else {
      refuse(frame.answerAddress(), frame.address(), reason);
    }
    flow.adjust();
  }

  private void refuse(BusFrame frame, DecodedBody inbound, RpcException reason) {
    if (reason.code() == RpcException.TOO_MANY) {
      flow.refusedAsTooMany();
    }
    String to = frame.answerAddress();
    if (inbound instanceof DecodedBody.Forward relay && relay.replyId() != null) {
      deliver(to, relay.dialect().write(RpcMessage.error(relay.replyId(), reason)));
    } else if (inbound instanceof DecodedBody.Refused refused && !refused.invalid().isResponse()) {
      deliver(to, refused.dialect().write(RpcMessage.error(refused.invalid().id(), reason)));
    } else {
      send(BusFrame.refusal(to, reason));
    }
    String name = nameIn(frame.address());
    services.traffic.refused(
        caller,
        via(frame, inbound, channels.get(name)),
        name,
        inbound instanceof DecodedBody.Forward relay ? relay.message() : null,
        reason);
  }

  private void refuse(@Nullable String to, @Nullable String address, RpcException reason) {
    send(BusFrame.refusal(to, reason));
    services.traffic.refused(caller, CallSource.BUS, nameIn(address), null, reason);
  }

  private static CallSource via(BusFrame frame, DecodedBody inbound, @Nullable BusSession channel) {
    return CallSource.bus(
        inbound instanceof DecodedBody.Forward relay && relay.dialect() instanceof ParleyCodec
            ? frame.body()
            : null,
        channel == null ? Map.of() : channel.setup.inputs());
  }

  private static @Nullable String nameIn(@Nullable String address) {
    return address == null || address.isEmpty() || FeedHandler.serves(address)
        ? null
        : address.substring(address.indexOf('.') + 1);
  }

  private void handle(BusFrame frame) {
    if (frame.address().startsWith(PublisherLink.PREFIX)) {
      mayStateParent = false;
      publisher.handle(frame);
      return;
    } else if (FeedHandler.serves(frame.address())) {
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
          throw new RpcException(
              RpcException.INVALID_REQUEST,
              "The frame's \"type\" is unknown. Use send, register, unregister or ping.");
    }
  }

  private void receive(BusFrame frame) {
    mayStateParent = false;
    // An address that is no server's is refused as a frame, and anything after that as a call.
    String name = serverName(frame);
    DecodedBody inbound = bodies.read(frame);
    try {
      BusSession channel = channel(name, frame.address());
      channel.receive(
          inbound, via(frame, inbound, channel), frame.answerAddress(), frame.header("grant"));
    } catch (RpcException refusal) {
      refuse(frame, inbound, refusal);
    }
  }

  private static String serverName(BusFrame frame) {
    if (!frame.address().startsWith(PREFIX)) {
      throw new RpcException(
          RpcException.FORBIDDEN, "Only the addresses of servers can be reached: mcp.{server}.");
    }
    return frame.address().substring(PREFIX.length());
  }

  private BusSession channel(BusFrame frame) {
    return channel(serverName(frame), frame.address());
  }

  private BusSession channel(String name, String address) {
    BusSession channel = channels.get(name);
    if (channel != null && !channel.isOutdated()) {
      return channel;
    }
    ServerConfig server = services.servers.permitted(name, caller);
    BusSession earlier = channels.get(server.name());
    if (earlier != null && !earlier.goOnWith(server)) {
      end(earlier);
    }
    return channels.computeIfAbsent(server.name(), key -> new BusSession(this, server, address));
  }

  /** The frame page gives up the local user's rights for those of its parent, on one server. */
  private void stateParent(BusFrame frame) {
    if (!mayStateParent) {
      throw new RpcException(
          RpcException.FORBIDDEN,
          "Only the gateway's own frame page may state a parent, once, and before it sends.");
    }
    mayStateParent = false;
    try {
      String name = ServerConfig.canonicalName(serverName(frame));
      String origin = requireNonNullElse(frame.header("origin"), "null");
      caller =
          new Caller(
              caller.address(),
              origin.equals(ownOrigin) ? null : origin,
              name,
              caller.authentication());
      services.servers.permitted(name, caller);
      List.copyOf(channels.values()).stream()
          .filter(channel -> !channel.server.name().equals(name))
          .forEach(this::end);
    } catch (RpcException refusal) {
      refuse(frame.address(), frame.address(), refusal);
      socket.close(FrameTransport.POLICY, "This parent may not use the server.");
    }
  }

  private void endIfOpen(BusFrame frame) {
    BusSession channel = channels.get(ServerConfig.canonicalName(serverName(frame)));
    if (channel != null) {
      end(channel);
    }
  }

  private void end(BusSession channel) {
    channels.remove(channel.server.name());
    channel.close(UpstreamSession.clientLeft());
  }

  Caller caller() {
    return caller;
  }

  /** Takes the token that holds from now on, and ends what that, or the config, does not allow. */
  void setPass(Authentication pass) {
    caller = caller.with(pass);
    for (BusSession channel : List.copyOf(channels.values())) {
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

  ParleyCodec parley() {
    return bodies.parley();
  }

  BusFlowController flow() {
    return flow;
  }

  void deliver(String address, JsonSlice body) {
    send(BusFrame.delivery(address, body));
  }

  /** Sends a message that answers no frame, written as {@code body}. */
  void pass(String address, RpcMessage message, JsonSlice body) {
    send(message.isRequest() ? BusFrame.request(address, body) : BusFrame.delivery(address, body));
  }

  void send(Utf8Sequence frame) {
    socket.send(frame);
    flow.sent();
  }

  void onDrain() {
    flow.drained();
    publisher.onDrain();
    watcher.review();
  }

  void onClose() {
    endAll(UpstreamSession.clientLeft());
    flow.stop();
  }

  /** Answers the calls in flight with the reason. */
  void endAll(RpcException reason) {
    watcher.stopAll();
    publisher.withdrawAll();
    List<BusSession> open = List.copyOf(channels.values());
    channels.clear();
    open.forEach(channel -> channel.close(reason));
  }
}
