package dev.transom.impl.bridge.protocol;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The revisions of MCP, and what each has. */
public final class McpRevision {
  /** The revision with no {@code initialize}: each request has a {@link RequestMeta}. */
  public static final String SESSIONLESS = "2026-07-28";

  public static final String DISCOVER = "server/discover";
  public static final String LISTEN = "subscriptions/listen";

  public static final String WITH_SESSIONS = "2025-11-25";
  static final int HEADER_MISMATCH = -32020;
  static final int MISSING_CAPABILITY = -32021;
  static final int UNSUPPORTED = -32022;

  /** An error code that, like the next, only the revisions with sessions have. */
  static final int NO_SUCH_RESOURCE = -32002;

  public static final int URL_ELICITATION_REQUIRED = -32042;

  private static final String WITH_BATCHES = "2025-03-26";
  private static final Set<String> SESSIONS =
      Set.of("2024-11-05", WITH_BATCHES, "2025-06-18", WITH_SESSIONS);

  private static final Set<String> CLIENT_REQUESTS =
      Set.of(
          RpcMessage.INITIALIZE,
          RpcMessage.PING,
          RpcMessage.LIST_TOOLS,
          RpcMessage.CALL_TOOL,
          "resources/list",
          "resources/templates/list",
          RpcMessage.READ_RESOURCE,
          RpcMessage.SUBSCRIBE,
          RpcMessage.UNSUBSCRIBE,
          "prompts/list",
          RpcMessage.GET_PROMPT,
          "completion/complete",
          RpcMessage.SET_LEVEL,
          "tasks/get",
          "tasks/result",
          "tasks/list",
          "tasks/update",
          "tasks/cancel",
          DISCOVER,
          LISTEN);

  /** The gateway's name and version, as a client's or a server's. */
  public static final JsonSlice GATEWAY =
      JsonSlice.object().put("name", "transom").put("version", gatewayVersion()).build();

  private McpRevision() {}

  /** Tells whether an error code is one that only the sessionless revision has. */
  public static boolean isSessionlessCode(int code) {
    return code == HEADER_MISMATCH || code == MISSING_CAPABILITY || code == UNSUPPORTED;
  }

  public static String gatewayVersion() {
    return requireNonNullElse(
        McpRevision.class.getPackage().getImplementationVersion(), "unpackaged");
  }

  /** Tells whether any revision, or the tasks extension, lets a client request this method. */
  public static boolean isClientRequest(String method) {
    return CLIENT_REQUESTS.contains(method);
  }

  public static boolean hasSessions(@Nullable String revision) {
    return revision != null && SESSIONS.contains(revision);
  }

  public static boolean hasBatches(String revision) {
    return revision.equals(WITH_BATCHES);
  }

  /** Tells whether an event may have no data. Earlier clients take that for a broken message. */
  public static boolean allowsEmptyEvents(String revision) {
    return revision.compareTo(WITH_SESSIONS) >= 0;
  }

  /** Tells whether wrong arguments get a result with {@code isError}, which a model can read. */
  public static boolean hasArgumentErrorsAsResults(String revision) {
    return revision.compareTo(WITH_SESSIONS) >= 0;
  }

  /** Returns the revision that an answer to {@code initialize} names, or an empty string. */
  public static String agreedIn(RpcMessage response) {
    return requireNonNullElse(ShallowObject.of(response.result()).string("protocolVersion"), "");
  }

  /** Returns the revision in a response to {@code initialize} or discovery, if it is valid. */
  public static @Nullable String spokenIn(RpcMessage answer) {
    String agreed = ResultTranslator.isDiscovery(answer) ? SESSIONLESS : agreedIn(answer);
    return agreed.matches("[0-9]{4}-[0-9]{2}-[0-9]{2}") ? agreed : null;
  }

  /** Returns the result of {@code initialize} from a server that has every revision. */
  public static ShallowObject initializeResult(
      RpcMessage initialize, ShallowObject capabilities, JsonSlice serverInfo) {
    String requested = ShallowObject.of(initialize.params()).string("protocolVersion");
    return ShallowObject.none()
        .put("protocolVersion", hasSessions(requested) ? requested : WITH_SESSIONS)
        .put("capabilities", capabilities)
        .put("serverInfo", serverInfo);
  }

  /** Returns the HTTP status of a sessionless response. */
  public static int status(RpcMessage response) {
    RpcException failure = response.failure();
    return switch (failure == null ? 0 : failure.code()) {
      case RpcException.METHOD_NOT_FOUND -> 404;
      case HEADER_MISMATCH, MISSING_CAPABILITY, UNSUPPORTED -> 400;
      case RpcException.TOO_MANY -> 429;
      default -> 200;
    };
  }

  /** Returns the error for a missing resource, as the revisions with sessions have it. */
  public static RpcException noSuchResource(String uri, String message) {
    return new RpcException(NO_SUCH_RESOURCE, message, JsonSlice.object().put("uri", uri).build());
  }
}
