package dev.transom.bridge.session;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.JsonText;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.Set;

/**
 * MCP's {@code initialize}, which a server gets exactly once: the client's own if that is what it
 * sends first, and else one from the gateway.
 */
public final class Handshake {
  private static final String REVISION = "2025-11-25";

  /** The revisions that begin with {@code initialize}. */
  public static final Set<String> REVISIONS =
      Set.of("2024-11-05", "2025-03-26", "2025-06-18", REVISION);

  /** Roots are not offered: some servers would replace their configured folders with the answer. */
  public static final JsonText GATEWAY =
      JsonText.object()
          .put("protocolVersion", REVISION)
          .put("capabilities", JsonText.of("{\"sampling\":{},\"elicitation\":{}}"))
          .put(
              "clientInfo",
              JsonText.object().put("name", "transom").put("version", version()).build())
          .build();

  private final Server server;
  private final Session session;
  private final JsonText greeting;
  private final Promise<Message> welcome = Promise.promise();
  private boolean started;
  private boolean confirmed;

  Handshake(Server server, Session session, JsonText greeting) {
    this.server = server;
    this.session = session;
    this.greeting = greeting;
  }

  public static String version() {
    return requireNonNullElse(
        Handshake.class.getPackage().getImplementationVersion(), "unpackaged");
  }

  /** Returns the server's answer to the first {@code initialize}, which may be this one. */
  Future<Message> byClient(Message initialize) {
    if (!started) {
      started = true;
      session.ask(initialize).onComplete(welcome);
      // After the client has its answer, whose handler is added to the future next.
      return welcome.future().andThen(answer -> session.later(() -> endIfRefused(answer.result())));
    }
    return welcome.future().map(answer -> inRevisionOf(initialize, answer));
  }

  /** A client refuses a revision that is newer than it knows, and the later ones only add. */
  private static Message inRevisionOf(Message initialize, Message welcome) {
    String asked =
        requireNonNullElse(initialize.params(), JsonText.NULL).stringMember("protocolVersion");
    JsonText agreed = requireNonNullElse(welcome.result(), JsonText.NULL).member("protocolVersion");
    boolean older =
        asked != null
            && agreed != null
            && REVISIONS.contains(asked)
            && asked.compareTo(String.valueOf(agreed.string())) < 0;
    return older ? welcome.with(agreed, JsonText.quote(requireNonNull(asked))) : welcome;
  }

  /** Completes when the server is ready for other messages. */
  Future<Message> done() {
    if (!started) {
      started = true;
      session
          .ask(Message.INITIALIZE, greeting)
          .onSuccess(
              answer -> {
                if (!endIfRefused(answer)) {
                  confirm(Message.call(null, Message.INITIALIZED, null));
                }
                welcome.complete(answer);
              });
    }
    return welcome.future();
  }

  /** Sends {@code notifications/initialized}, unless the server has had it. */
  void confirm(Message initialized) {
    if (!confirmed) {
      confirmed = true;
      session.toServer(initialized);
    }
  }

  private boolean endIfRefused(Message answer) {
    Failure refusal = answer.failure();
    if (refusal != null) {
      // The gateway's own codes are positive, and their messages already name the server.
      session.end(
          refusal.code() > 0
              ? refusal
              : server.failure(
                  Failure.BAD_GATEWAY, "refused to initialize: " + refusal.getMessage()));
    }
    return refusal != null;
  }
}
