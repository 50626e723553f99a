package dev.transom.impl.bridge.protocol;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.AmbiguousKeyCheck;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What a sessionless request says in its {@code _meta}, in place of {@code initialize}.
 *
 * @param logLevel the lowest level of the logs that it wants, or null for none
 */
public record RequestMeta(
    JsonSlice capabilities, @Nullable JsonSlice client, @Nullable String logLevel) {
  static final String PREFIX = "io.modelcontextprotocol/";
  private static final String VERSION = PREFIX + "protocolVersion";
  static final String CAPABILITIES = PREFIX + "clientCapabilities";
  private static final String CLIENT = PREFIX + "clientInfo";
  private static final String LOG_LEVEL = PREFIX + "logLevel";
  private static final FieldSelector FIELDS =
      FieldSelector.named(VERSION, CAPABILITIES, CLIENT, LOG_LEVEL);
  private static final List<String> LEVELS =
      List.of("debug", "info", "notice", "warning", "error", "critical", "alert", "emergency");
  private static final Set<String> SESSION_ONLY_METHODS =
      Set.of(
          RpcMessage.INITIALIZE,
          RpcMessage.PING,
          RpcMessage.SET_LEVEL,
          RpcMessage.SUBSCRIBE,
          RpcMessage.UNSUBSCRIBE);

  /** The {@code _meta} of the gateway's own requests. */
  public static final RequestMeta GATEWAY =
      new RequestMeta(JsonSlice.EMPTY_OBJECT, McpRevision.GATEWAY, null);

  /** Tells whether a message is meant as a sessionless request, however well it is made. */
  public static boolean isSessionless(RpcMessage message) {
    if (message.meta() == null || !message.isRequest()) {
      return false;
    }
    ScanResult meta = scan(message);
    return meta.has(VERSION) || meta.has(CAPABILITIES);
  }

  /** Returns an error if a server could read the {@code _meta} in another way than we do. */
  public static @Nullable RpcException checkAmbiguity(RpcMessage message) {
    return message.meta() == null ? null : AmbiguousKeyCheck.ofKeys(scan(message));
  }

  /** Returns the revision that a request names. Throws if its {@code _meta} is incomplete. */
  static String revision(RpcMessage request) {
    ScanResult meta = scan(request);
    String revision = meta.string(VERSION);
    if (revision == null
        || !requireNonNullElse(meta.get(CAPABILITIES), JsonSlice.NULL).isObject()) {
      throw RpcException.invalidParams(
          "A request with no session needs \"%s\" and \"%s\" in params._meta."
              .formatted(VERSION, CAPABILITIES));
    }
    return revision;
  }

  /** Throws if a request cannot be served without a session. */
  public static void check(RpcMessage request) {
    String revision = revision(request);
    ScanResult meta = scan(request);
    if (!revision.equals(McpRevision.SESSIONLESS)) {
      throw new RpcException(
          McpRevision.UNSUPPORTED,
          "With no session, the gateway speaks "
              + McpRevision.SESSIONLESS
              + ". For an earlier revision, begin with initialize.",
          ShallowObject.none()
              .put("supported", List.of(JsonSlice.quote(McpRevision.SESSIONLESS)))
              .put("requested", revision)
              .build());
    } else if (SESSION_ONLY_METHODS.contains(request.method())) {
      throw RpcException.methodNotFound(
          "Revision " + revision + " has no method " + request.method() + ".");
    } else if (meta.has(LOG_LEVEL)) {
      checkLevel(meta.string(LOG_LEVEL));
    }
  }

  /** Returns the level. Throws if it is not a log level of MCP. */
  public static String checkLevel(@Nullable String level) {
    if (level == null || !LEVELS.contains(level)) {
      throw RpcException.invalidParams("A log level is one of " + String.join(", ", LEVELS) + ".");
    }
    return level;
  }

  public static RequestMeta of(RpcMessage request) {
    ScanResult meta = scan(request);
    return new RequestMeta(
        requireNonNullElse(meta.get(CAPABILITIES), JsonSlice.EMPTY_OBJECT),
        meta.get(CLIENT),
        meta.string(LOG_LEVEL));
  }

  /** Returns the {@code _meta} for the client that sent this {@code initialize}. */
  public static RequestMeta ofInitialize(RpcMessage initialize) {
    ShallowObject params = ShallowObject.of(initialize.params());
    return new RequestMeta(
        McpCapabilities.withoutTasks(params.object("capabilities")).build(),
        params.get("clientInfo"),
        null);
  }

  private static ScanResult scan(RpcMessage request) {
    return FIELDS.scan(requireNonNullElse(request.meta(), JsonSlice.EMPTY_OBJECT));
  }

  /** Returns a request's params as a session would have them. */
  public static ShallowObject strip(RpcMessage request) {
    ShallowObject params =
        ShallowObject.of(request.params()).remove("inputResponses", "requestState");
    return params.putUnlessEmpty(
        "_meta", params.object("_meta").remove(VERSION, CAPABILITIES, CLIENT, LOG_LEVEL));
  }

  /** Makes a request for the sender of {@code cause}, which is sessionless if that is. */
  public static RpcMessage relatedRequest(
      RpcMessage cause, JsonSlice id, String method, ShallowObject params) {
    return RpcMessage.call(
        id,
        method,
        (isSessionless(cause) ? of(cause).withLevel(null).addTo(params) : params).build());
  }

  public RequestMeta withLevel(@Nullable String level) {
    return new RequestMeta(capabilities, client, level);
  }

  public ShallowObject addTo(ShallowObject params) {
    return params.put(
        "_meta",
        params
            .object("_meta")
            .put(VERSION, McpRevision.SESSIONLESS)
            .put(CAPABILITIES, capabilities)
            .put(CLIENT, client)
            .put(LOG_LEVEL, logLevel));
  }

  public boolean wants(RpcMessage log) {
    return logLevel != null
        && LEVELS.indexOf(requireNonNullElse(ShallowObject.of(log.params()).string("level"), ""))
            >= LEVELS.indexOf(logLevel);
  }

  /** Tells whether a server may answer this request with messages that do not name it. */
  public static boolean mayCauseUnlabelledMessages(RpcMessage request) {
    return isSessionless(request)
        ? of(request).logLevel != null && !request.is(McpRevision.LISTEN)
        : !isQuiet(request);
  }

  /** Tells whether a server answers this from what it knows, with no request and no log. */
  public static boolean isQuiet(RpcMessage request) {
    return request.is(RpcMessage.INITIALIZE)
        || request.is(RpcMessage.PING)
        || request.is(McpRevision.DISCOVER)
        || request.method().endsWith("/list");
  }
}
