package dev.transom.bridge.revision;

import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.json.Scan;
import dev.transom.transports.rpc.Ambiguity;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Message;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a sessionless request says in its {@code _meta}, in place of {@code initialize}.
 *
 * @param logLevel the least level of the logs that it wants, or null for none
 */
public record Envelope(
    JsonText capabilities, @Nullable JsonText client, @Nullable String logLevel) {
  static final String PREFIX = "io.modelcontextprotocol/";
  private static final String VERSION = PREFIX + "protocolVersion";
  private static final String CAPABILITIES = PREFIX + "clientCapabilities";
  private static final String CLIENT = PREFIX + "clientInfo";
  private static final String LOG_LEVEL = PREFIX + "logLevel";
  private static final Fields FIELDS = Fields.named(VERSION, CAPABILITIES, CLIENT, LOG_LEVEL);
  private static final List<String> LEVELS =
      List.of("debug", "info", "notice", "warning", "error", "critical", "alert", "emergency");
  private static final Set<String> REMOVED =
      Set.of(
          Message.INITIALIZE,
          Message.PING,
          Message.SET_LEVEL,
          Message.SUBSCRIBE,
          Message.UNSUBSCRIBE);

  /** For the gateway's own requests. */
  static final Envelope GATEWAY = new Envelope(JsonText.EMPTY_OBJECT, Revision.GATEWAY, null);

  /** Tells whether a message is meant as a sessionless request, however well it is made. */
  public static boolean isOn(Message message) {
    if (message.param("_meta") == null || !message.isRequest()) {
      return false;
    }
    Scan meta = scan(message);
    return meta.has(VERSION) || meta.has(CAPABILITIES);
  }

  /** Says why a server could find another envelope on a message than the gateway does. */
  public static @Nullable Failure ambiguity(Message message) {
    return message.param("_meta") == null ? null : Ambiguity.ofKeys(scan(message));
  }

  /** Returns the revision that a request names, or throws why its envelope is not whole. */
  static String revision(Message request) {
    Scan meta = scan(request);
    String revision = meta.string(VERSION);
    if (revision == null || !requireNonNullElse(meta.get(CAPABILITIES), JsonText.NULL).isObject()) {
      throw new Failure(
          Failure.INVALID_PARAMS,
          "A request with no session needs \"%s\" and \"%s\" in params._meta."
              .formatted(VERSION, CAPABILITIES));
    }
    return revision;
  }

  /** Throws why a request cannot be served without a session, if it cannot. */
  public static void check(Message request) {
    String revision = revision(request);
    Scan meta = scan(request);
    if (!revision.equals(Revision.SESSIONLESS)) {
      throw new Failure(
          Revision.UNSUPPORTED,
          "With no session, the gateway speaks "
              + Revision.SESSIONLESS
              + ". For an earlier revision, begin with initialize.",
          Members.none()
              .put("supported", List.of(JsonText.quote(Revision.SESSIONLESS)))
              .put("requested", revision)
              .build());
    } else if (REMOVED.contains(request.method())) {
      throw new Failure(
          Failure.METHOD_NOT_FOUND,
          "Revision " + revision + " has no method " + request.method() + ".");
    } else if (meta.has(LOG_LEVEL)) {
      checkLevel(meta.string(LOG_LEVEL));
    }
  }

  /** Returns the level, or throws if it is none. */
  public static String checkLevel(@Nullable String level) {
    if (level == null || !LEVELS.contains(level)) {
      throw new Failure(
          Failure.INVALID_PARAMS, "A log level is one of " + String.join(", ", LEVELS) + ".");
    }
    return level;
  }

  public static Envelope of(Message request) {
    Scan meta = scan(request);
    return new Envelope(
        requireNonNullElse(meta.get(CAPABILITIES), JsonText.EMPTY_OBJECT),
        meta.get(CLIENT),
        meta.string(LOG_LEVEL));
  }

  /** Returns the envelope for the client that sent this {@code initialize}. */
  static Envelope ofGreeting(Message initialize) {
    Members params = Members.of(initialize.params());
    return new Envelope(
        Capabilities.acrossEras(params.object("capabilities")).build(),
        params.get("clientInfo"),
        null);
  }

  private static Scan scan(Message request) {
    return FIELDS.scan(requireNonNullElse(request.param("_meta"), JsonText.EMPTY_OBJECT));
  }

  /** Returns a request's params as a session would have them. */
  static Members strip(Message request) {
    Members params = Members.of(request.params()).remove("inputResponses", "requestState");
    return params.putUnlessEmpty(
        "_meta", params.object("_meta").remove(VERSION, CAPABILITIES, CLIENT, LOG_LEVEL));
  }

  /** Returns a request that the gateway makes for the sender of {@code cause}, in its era. */
  public static Message alongside(Message cause, JsonText id, String method, Members params) {
    return Message.call(
        id, method, (isOn(cause) ? of(cause).withLevel(null).stamp(params) : params).build());
  }

  Envelope withLevel(@Nullable String level) {
    return new Envelope(capabilities, client, level);
  }

  Members stamp(Members params) {
    return params.put(
        "_meta",
        params
            .object("_meta")
            .put(VERSION, Revision.SESSIONLESS)
            .put(CAPABILITIES, capabilities)
            .put(CLIENT, client)
            .put(LOG_LEVEL, logLevel));
  }

  boolean wants(Message log) {
    return logLevel != null
        && LEVELS.indexOf(requireNonNullElse(Members.of(log.params()).string("level"), ""))
            >= LEVELS.indexOf(logLevel);
  }

  /** Tells whether a server may answer this request with messages that do not name it. */
  public static boolean mayCauseStrays(Message request) {
    return isOn(request)
        ? of(request).logLevel != null && !request.is(Revision.LISTEN)
        : !isQuiet(request);
  }

  /** These are answered from what a server knows, with no question and no log. */
  static boolean isQuiet(Message request) {
    return request.is(Message.INITIALIZE)
        || request.is(Message.PING)
        || request.is(Revision.DISCOVER)
        || request.method().endsWith("/list");
  }
}
