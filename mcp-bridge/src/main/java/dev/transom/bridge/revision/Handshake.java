package dev.transom.bridge.revision;

import dev.transom.bridge.session.Era;
import dev.transom.bridge.session.Protocol;
import dev.transom.bridge.session.Server;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.IdKey;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Begins a session in whichever way its two ends need.
 *
 * <p>The server gets {@code initialize} once: the client's own if that is what it sends first, and
 * else one from the gateway. A server that refuses it and answers {@code server/discover} is of the
 * other era, and from then on an {@link Emulator} stands between the two. Sessionless requests need
 * no beginning, and pass as they are.
 */
public final class Handshake implements Protocol {
  /** Roots are not offered: some servers would replace their configured folders with the answer. */
  public static final JsonText GATEWAY =
      greeting(JsonText.of("{\"sampling\":{},\"elicitation\":{}}"));

  /** A server is greeted once for all who share it, and any of them may show views of MCP Apps. */
  private static final JsonText RELAY =
      greeting(
          JsonText.of(
              """
              {"sampling":{},"elicitation":{},"extensions":\
              {"io.modelcontextprotocol/ui":{"mimeTypes":["text/html;profile=mcp-app"]}}}\
              """));

  /** These say nothing about the server's era. */
  static final Set<Integer> IN_ANY_ERA =
      Set.of(Failure.UNAUTHORIZED, Failure.FORBIDDEN, Failure.TOO_MANY, Failure.TIMEOUT);

  /** For a server that is up, as it has just answered. */
  private static final long PATIENCE_SECONDS = 5;

  private final Host host;
  private final Era era;
  private final JsonText greeting;
  private final boolean translates;
  private final Promise<Message> welcome = Promise.promise();
  private final Set<IdKey> earlyPings = new HashSet<>(0);
  private final Streams streams = new Streams();
  private @Nullable Emulator emulator;
  private boolean started;
  private boolean confirmed;
  private boolean stopped;

  private Handshake(Host host, JsonText greeting, boolean translates) {
    this.host = host;
    this.era = host.server().era();
    this.greeting = greeting;
    this.translates = translates;
  }

  /** Takes the params of {@code initialize}, for a client that does not send it. */
  public static Function<Host, Protocol> with(JsonText greeting) {
    return host -> new Handshake(host, greeting, true);
  }

  /** For a session that carries other sessions, each of which translates for itself. */
  public static Protocol forRelay(Host host) {
    return new Handshake(host, RELAY, false);
  }

  /** Tells whether a request is of a session that began with an earlier server of this name. */
  public static boolean isStranded(Server server, Message request) {
    return server.era().known() == Era.Known.ONLY_SESSIONLESS
        && !request.is(Message.INITIALIZE)
        && !request.is(Message.PING)
        && !Envelope.isOn(request);
  }

  public static Failure changedEra(Server server) {
    return server.failure(
        Failure.UNAVAILABLE, "has changed its revision of MCP. Begin a new session.");
  }

  static JsonText greeting(JsonText capabilities) {
    return JsonText.object()
        .put("protocolVersion", Revision.WITH_SESSIONS)
        .put("capabilities", capabilities)
        .put("clientInfo", Revision.GATEWAY)
        .build();
  }

  @Override
  public Future<Message> initialize(Message request) {
    if (started) {
      return welcome.future().map(answer -> inRevisionOf(request, answer));
    }
    open(request).onComplete(welcome);
    // After the client has its answer, whose handler is added to the future next.
    return welcome
        .future()
        .andThen(answer -> host.context().runOnContext(v -> endIfRefused(answer.result())));
  }

  /** A client refuses a revision that is newer than it knows, and the later ones only add. */
  private static Message inRevisionOf(Message initialize, Message welcome) {
    String asked = Members.of(initialize.params()).string("protocolVersion");
    return asked != null
            && Revision.hasSessions(asked)
            && asked.compareTo(Revision.agreedIn(welcome)) < 0
        ? welcome.withResult(Members.of(welcome.result()).put("protocolVersion", asked))
        : welcome;
  }

  @Override
  public Future<?> ready() {
    if (!started) {
      open(Message.call(JsonText.quote("transom-greeting"), Message.INITIALIZE, greeting))
          .onSuccess(
              answer -> {
                if (answer.failure() == null) {
                  toServer(Message.call(null, Message.INITIALIZED, null));
                }
                endIfRefused(answer);
                welcome.complete(answer);
              });
    }
    return welcome.future();
  }

  /** A ping may come before the client's own {@code initialize}. */
  @Override
  public Future<?> readyFor(Message message) {
    return !started && (message.is(Message.PING) || Envelope.isOn(message))
        ? host.connect()
        : ready();
  }

  private Future<Message> open(Message initialize) {
    started = true;
    if (era.known() == Era.Known.ONLY_SESSIONLESS) {
      return emulate(
          initialize,
          discover(initialize),
          () -> {
            era.remember(Era.Known.NOTHING);
            return host.ask(initialize);
          });
    }
    return host.ask(initialize)
        .compose(
            answer -> {
              Failure refusal = answer.failure();
              return refusal == null || IN_ANY_ERA.contains(refusal.code())
                  ? Future.succeededFuture(answer)
                  : emulate(
                      initialize,
                      discover(initialize)
                          .timeout(PATIENCE_SECONDS, TimeUnit.SECONDS)
                          .otherwise(answer),
                      () -> Future.succeededFuture(answer));
            });
  }

  private Future<Message> discover(Message initialize) {
    return host.ask(
        Revision.DISCOVER, Envelope.ofGreeting(initialize).stamp(Members.none()).build());
  }

  private Future<Message> emulate(
      Message initialize, Future<Message> discovered, Supplier<Future<Message>> otherwise) {
    return discovered.compose(
        discovery -> {
          if (stopped || !Results.isDiscovery(discovery)) {
            return otherwise.get();
          }
          era.remember(Era.Known.ONLY_SESSIONLESS);
          if (!translates) {
            return otherwise.get();
          }
          emulator =
              new Emulator(host, Envelope.ofGreeting(initialize), Members.of(discovery.result()));
          return emulator.welcome(initialize);
        });
  }

  private void endIfRefused(Message answer) {
    Failure refusal = answer.failure();
    if (refusal != null && (translates || era.known() != Era.Known.ONLY_SESSIONLESS)) {
      // The gateway's own codes are positive, and their messages already name the server.
      host.end(
          refusal.code() > 0
              ? refusal
              : host.server()
                  .failure(Failure.BAD_GATEWAY, "refused to initialize: " + refusal.getMessage()));
    }
  }

  @Override
  public boolean isTimed(Message request) {
    return !request.is(Revision.LISTEN);
  }

  @Override
  public void toServer(Message message) {
    if (emulator != null) {
      emulator.fromClient(message);
      return;
    } else if (message.is(Message.INITIALIZED)) {
      if (confirmed
          || (welcome.future().isComplete() && welcome.future().result().failure() != null)) {
        return;
      }
      confirmed = true;
    } else if (!started && message.is(Message.PING)) {
      earlyPings.add(IdKey.of(message.id().copy()));
    } else if (!started && message.is(Message.LIST_TOOLS) && !Envelope.isOn(message)) {
      // The session wants the tools' schemas, for a sessionless call.
      host.write(message.withParams(Envelope.GATEWAY.stamp(Members.of(message.params()))));
      return;
    }
    streams.note(message);
    host.write(message);
  }

  @Override
  public void fromServer(Message message) {
    if (!earlyPings.isEmpty()
        && message.isResponse()
        && earlyPings.remove(IdKey.of(message.id()))) {
      // A sessionless server has no ping, but its refusal is as good a sign of life.
      Failure failure = message.failure();
      host.receive(
          failure != null && failure.code() < 0
              ? Message.result(message.id(), JsonText.EMPTY_OBJECT)
              : message);
    } else if (message.is(Message.PING)
        && message.isRequest()
        && started
        && !welcome.future().isComplete()) {
      // The client cannot be reached before it has its welcome.
      host.write(Message.result(message.id(), JsonText.EMPTY_OBJECT));
    } else if (emulator != null) {
      emulator.fromServer(message);
    } else {
      host.receive(streams.read(message));
    }
  }

  @Override
  public void stop() {
    stopped = true;
    if (emulator != null) {
      emulator.stop();
    }
  }
}
