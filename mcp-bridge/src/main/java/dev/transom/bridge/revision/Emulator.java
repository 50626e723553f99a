package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.session.Protocol;
import dev.transom.bridge.session.Server;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Plays a server with a session for one client, in front of a sessionless server.
 *
 * <p>It keeps what the session would: the client's capabilities and log level, which go into each
 * request's {@link Envelope}, and its subscriptions, in a {@link Watch}. Each call becomes {@link
 * Rounds}. All requests to the server travel under the emulator's own numbers.
 */
final class Emulator {
  /** The sessionless revision has no notification that could carry these. */
  private static final Set<String> DROPPED =
      Set.of(Message.INITIALIZED, Message.PROGRESS, "notifications/roots/list_changed");

  final Protocol.Host host;
  private final Members discovery;
  private final Members capabilities;
  private final Watch watch;
  private final Streams streams = new Streams();
  private final Map<IdKey, Rounds> calls = new HashMap<>();
  private final Map<IdKey, Consumer<Message>> requests = new HashMap<>();
  private final Map<IdKey, Consumer<Message>> questions = new HashMap<>();
  private Envelope envelope;
  private long numbers;

  Emulator(Protocol.Host host, Envelope envelope, Members discovery) {
    this.host = host;
    this.envelope = envelope;
    this.discovery = discovery;
    this.capabilities = Capabilities.acrossEras(discovery.object("capabilities"));
    if (host.server().sharing() == Server.Sharing.PUBLISHED) {
      Capabilities.promisingChanges(capabilities);
    }
    this.watch = new Watch(this, Capabilities.changingLists(capabilities));
  }

  /** Answers once the server is watched, so that the client misses no change that it causes. */
  Future<Message> welcome(Message initialize) {
    JsonText unnamed =
        JsonText.object().put("name", host.server().name()).put("version", "unknown").build();
    Members result =
        Revision.welcome(
                initialize,
                capabilities,
                requireNonNullElse(discovery.object("_meta").get(Results.SERVER), unnamed))
            .put("instructions", discovery.get("instructions"));
    return watch.start().map(Message.result(initialize.id(), result.build()));
  }

  void fromClient(Message message) {
    if (message.isResponse()) {
      settle(questions, message);
    } else if (message.isRequest()) {
      try {
        request(message);
      } catch (Failure refusal) {
        host.receive(Message.error(message.id(), refusal));
      }
    } else if (message.is(Message.CANCELLED)) {
      Rounds call = calls.remove(IdKey.of(message.cancelledId()));
      if (call != null) {
        call.stop(
            requireNonNullElse(
                Members.of(message.params()).string("reason"),
                "The client has cancelled the call."));
      }
    } else if (!DROPPED.contains(message.method())) {
      host.write(message);
    }
  }

  private void request(Message request) {
    switch (request.method()) {
      case Message.PING -> agree(request, Future.succeededFuture());
      case Message.SET_LEVEL -> {
        envelope =
            envelope.withLevel(Envelope.checkLevel(Members.of(request.params()).string("level")));
        agree(request, Future.succeededFuture());
      }
      case Message.SUBSCRIBE -> agree(request, watch.add(request.uri()));
      case Message.UNSUBSCRIBE -> agree(request, watch.remove(request.uri()));
      case Revision.LISTEN ->
          throw new Failure(
              Failure.METHOD_NOT_FOUND,
              "In a session, use resources/subscribe. Changes to lists come unasked.");
      default -> {
        Rounds call = new Rounds(this, request);
        calls.put(IdKey.of(request.id()), call);
        call.start();
      }
    }
  }

  private void agree(Message request, Future<?> done) {
    done.onComplete(
        result -> host.receive(Message.result(request.id(), JsonText.EMPTY_OBJECT)),
        cause -> host.receive(Message.error(request.id(), Failure.of(cause))));
  }

  void fromServer(Message sent) {
    Message message = streams.read(sent);
    if (message.isResponse()) {
      settle(requests, message);
    } else if (message.isRequest()) {
      host.write(
          Message.error(
              message.id(),
              new Failure(
                  Failure.METHOD_NOT_FOUND,
                  "A sessionless server asks with an input_required result.")));
    } else if (Filter.subscription(message) != null) {
      watch.hear(message);
    } else if (!message.is(Message.CANCELLED)) {
      host.receive(message);
    }
  }

  private static void settle(Map<IdKey, Consumer<Message>> open, Message response) {
    Consumer<Message> then = open.remove(IdKey.of(response.id()));
    if (then != null) {
      then.accept(response);
    }
  }

  JsonText nextNumber() {
    return JsonText.number(++numbers);
  }

  void callServer(JsonText number, String method, Members params, Consumer<Message> then) {
    requests.put(IdKey.of(number), then);
    write(Message.call(number, method, envelope.stamp(params).build()));
  }

  void askClient(
      JsonText number, String method, @Nullable JsonText params, Consumer<Message> then) {
    questions.put(IdKey.of(number), then);
    host.receive(Message.call(number, method, params));
  }

  /** Cancels a request to either side, unless it has been answered. */
  void cancel(JsonText number, String reason) {
    if (requests.remove(IdKey.of(number)) != null) {
      write(Message.cancellation(number, reason));
    } else if (questions.remove(IdKey.of(number)) != null) {
      host.receive(Message.cancellation(number, reason));
    }
  }

  private void write(Message message) {
    streams.note(message);
    host.write(message);
  }

  void finish(Message response) {
    calls.remove(IdKey.of(response.id()));
    host.receive(response);
  }

  void stop() {
    watch.stop();
    requests.clear();
    questions.clear();
    calls.values().forEach(call -> call.stop("The session has ended."));
    calls.clear();
  }
}
