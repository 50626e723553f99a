package dev.transom.bridge.dialect;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.bridge.revision.Envelope;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.schema.Violation;
import dev.transom.transports.json.Fields;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.json.Scan;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import dev.transom.transports.rpc.Reading;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * Translates between Parley envelopes and JSON-RPC. Payloads move as the bytes that they are.
 *
 * <p>It keeps no table. A request's {@code _id} is its JSON-RPC id and its progress token, and a
 * server's request has its JSON-RPC id inside the {@code _id} that the response will name.
 */
public final class Parley implements Dialect {
  private static final String MARK = "__parley__";
  private static final String QUESTION = "mcp:";
  private static final Fields ENVELOPE =
      Fields.of(
          "_parley",
          "_v",
          "_id",
          "_type",
          "_requestId",
          "_expectsResponse",
          "success",
          "payload",
          "error");

  /** The requests of MCP. Any other type names a tool, whose name may well hold a slash. */
  public static final Set<String> METHODS =
      Set.of(
          Message.INITIALIZE,
          Message.PING,
          Message.LIST_TOOLS,
          Message.CALL_TOOL,
          "resources/list",
          "resources/templates/list",
          "resources/read",
          "resources/subscribe",
          "resources/unsubscribe",
          "prompts/list",
          "prompts/get",
          "completion/complete",
          "logging/setLevel",
          "tasks/get",
          "tasks/result",
          "tasks/list",
          "tasks/cancel",
          Revision.DISCOVER,
          Revision.LISTEN);

  private final Limits limits;
  private final String origin;

  Parley(Limits limits, String origin) {
    this.limits = limits;
    this.origin = origin;
  }

  Inbound read(JsonText body) {
    Scan envelope = ENVELOPE.scan(body);
    boolean isResponse = envelope.has("_requestId");
    JsonText given = envelope.get("_id");
    JsonText id =
        isResponse
            ? questionId(envelope.string("_requestId"))
            : given != null && given.isString() ? given.copy() : null;
    Failure failure = limits.check(envelope, body.size());
    if (failure == null) {
      failure = mistake(envelope, id);
    }
    if (failure != null) {
      return refuse(failure, id, isResponse);
    } else if (!requireNonNullElse(envelope.string("_v"), "").matches("1(\\..*)?")) {
      return wrongVersion(id, isResponse);
    }
    return isResponse ? response(envelope, id) : request(envelope, requireNonNull(id));
  }

  private static @Nullable Failure mistake(Scan envelope, @Nullable JsonText id) {
    boolean whole = envelope.has("_requestId") || (id != null && envelope.string("_type") != null);
    return whole && MARK.equals(envelope.string("_parley"))
        ? null
        : new Failure(
            Failure.INVALID_REQUEST,
            "A Parley request needs \"_parley\":\""
                + MARK
                + "\", and strings as \"_id\" and \"_type\".");
  }

  private Inbound wrongVersion(@Nullable JsonText id, boolean isResponse) {
    Failure failure =
        new Failure(
            Failure.INVALID_REQUEST, "The gateway speaks Parley 1.x. Send \"_v\":\"1.0.0\".");
    return isResponse
        ? refuse(failure, id, true)
        : new Inbound.Local(
            this, failed(requireNonNull(id), "ERR_SECURITY_VERSION_MISMATCH", failure), false);
  }

  private Inbound refuse(Failure failure, @Nullable JsonText id, boolean isResponse) {
    return new Inbound.Refused(this, new Reading.Unfit(failure, id, isResponse));
  }

  private static @Nullable JsonText questionId(@Nullable String requestId) {
    if (requestId == null || !requestId.startsWith(QUESTION)) {
      return null;
    }
    Scan id = Fields.of().scan(JsonText.of(requestId.substring(QUESTION.length())));
    return id.fault() == null && Message.isId(requireNonNull(id.root())) ? id.root() : null;
  }

  private Inbound response(Scan envelope, @Nullable JsonText id) {
    if (id == null) {
      return new Inbound.Local(this, null, false);
    }
    if (requireNonNullElse(envelope.get("success"), JsonText.NULL).isTrue()) {
      return new Inbound.Relay(
          this,
          Message.result(id, requireNonNullElse(payload(envelope), JsonText.EMPTY_OBJECT)),
          null);
    }
    return new Inbound.Relay(
        this,
        Message.error(
            id, ParleyErrors.read(requireNonNullElse(envelope.get("error"), JsonText.NULL))),
        null);
  }

  private static @Nullable JsonText payload(Scan envelope) {
    JsonText payload = envelope.get("payload");
    return payload == null || payload.isNull() ? null : payload;
  }

  private Inbound request(Scan envelope, JsonText id) {
    String type = requireNonNull(envelope.string("_type"));
    JsonText payload = payload(envelope);
    JsonText expects = envelope.get("_expectsResponse");
    JsonText replyId = expects == null || expects.isTrue() ? id : null;
    if (type.startsWith("__parley")) {
      return housekeeping(type, replyId, payload);
    } else if (payload != null && !payload.isObject()) {
      return refuse(
          Violation.failure(List.of(new Violation("", "The payload must be an object.", "type"))),
          id,
          false);
    }
    boolean isNotification = type.startsWith("notifications/");
    boolean isTool = !isNotification && !METHODS.contains(type);
    String method = isTool ? Message.CALL_TOOL : type;
    boolean isCall = !isNotification && (replyId != null || method.equals(Message.CALL_TOOL));
    boolean wantsProgress =
        isCall
            && replyId != null
            && !method.equals(Message.INITIALIZE)
            && !method.equals(Message.PING);
    JsonText token = wantsProgress ? id : null;
    JsonText params = isTool ? toolParams(type, payload, token) : withProgressToken(payload, token);
    Message message = Message.call(isCall ? id : null, method, params);
    Failure ambiguity = message.ambiguity();
    if (ambiguity == null && !isTool) {
      ambiguity = Envelope.ambiguity(message);
    }
    return ambiguity == null
        ? new Inbound.Relay(this, message, replyId)
        : refuse(ambiguity, id, false);
  }

  /** To add the token afterwards would take two more passes over the arguments. */
  private static JsonText toolParams(
      String name, @Nullable JsonText arguments, @Nullable JsonText token) {
    return JsonText.object()
        .put("_meta", token == null ? null : JsonText.object().put("progressToken", token).build())
        .put("name", name)
        .put("arguments", requireNonNullElse(arguments, JsonText.EMPTY_OBJECT))
        .build();
  }

  private static @Nullable JsonText withProgressToken(
      @Nullable JsonText given, @Nullable JsonText token) {
    if (token == null) {
      return given;
    }
    JsonText params = requireNonNullElse(given, JsonText.EMPTY_OBJECT);
    JsonText meta = params.member("_meta");
    JsonText own = requireNonNullElse(meta, JsonText.EMPTY_OBJECT);
    return own.isObject() && own.member("progressToken") == null
        ? params.with("_meta", own.with("progressToken", token))
        : params;
  }

  private Inbound housekeeping(
      String type, @Nullable JsonText replyId, @Nullable JsonText payload) {
    long now = System.currentTimeMillis();
    return switch (type) {
      case "__parley_handshake_init__" ->
          new Inbound.Local(
              this,
              write(
                  Message.call(
                      null,
                      "__parley_handshake_ack__",
                      JsonText.object().put("acknowledged", true).build())),
              false);
      case "__parley_heartbeat_ping" -> {
        JsonText sentAt = payload == null ? null : payload.member("timestamp");
        yield answer(
            replyId,
            JsonText.object()
                .put("senderId", "transom")
                .put("timestamp", now)
                .put("receivedPingAt", requireNonNullElse(sentAt, JsonText.number(now))),
            false);
      }
      case "__parley_disconnect" ->
          answer(replyId, JsonText.object().put("acknowledged", true).put("timestamp", now), true);
      default ->
          replyId == null
              ? new Inbound.Local(this, null, false)
              : refuse(
                  new Failure(Failure.METHOD_NOT_FOUND, "Parley has no such message of its own."),
                  replyId,
                  false);
    };
  }

  private Inbound answer(@Nullable JsonText replyId, ObjectText payload, boolean endsSession) {
    return new Inbound.Local(
        this, replyId == null ? null : succeeded(replyId, payload.build()), endsSession);
  }

  @Override
  public JsonText write(Message message) {
    if (!message.isResponse()) {
      return start(message.isRequest() ? QUESTION + message.id() : newId())
          .put("_type", message.method())
          .put("_expectsResponse", message.isRequest())
          .put("payload", requireNonNullElse(message.params(), JsonText.EMPTY_OBJECT))
          .build();
    }
    Failure failure = message.failure();
    if (failure != null) {
      return failed(message.id(), ParleyErrors.code(failure), failure);
    }
    JsonText result = requireNonNull(message.result());
    return message.isToolError()
        ? response(message.id(), false)
            .put("error", ParleyErrors.ofTool(result, result.member("content")))
            .build()
        : succeeded(message.id(), result);
  }

  /** Returns what a page would send to make a client's message, or null if it could not. */
  public static @Nullable JsonText asSent(Message message) {
    String type = message.method();
    JsonText payload = message.params();
    if (isPlainToolCall(message)) {
      type = requireNonNull(message.toolName());
      payload = message.param("arguments");
    } else if (!METHODS.contains(type) && !type.startsWith("notifications/")) {
      return null;
    }
    return JsonText.object()
        .put("_parley", MARK)
        .put("_v", "1.0.0")
        .put("_id", message.isRequest() ? idOf(message) : JsonText.quote(newId()))
        .put("_type", type)
        .put("_expectsResponse", message.isRequest())
        .put("payload", payload)
        .build();
  }

  /** Returns the answer to the envelope of {@link #asSent}. */
  public JsonText asAnswered(Message response) {
    return write(response.id().isNumber() ? response.withId(idOf(response)) : response);
  }

  private static JsonText idOf(Message message) {
    return message.id().isString() ? message.id() : message.id().quoted();
  }

  /** Tells whether a tool's name and its arguments say all that a call does. */
  private static boolean isPlainToolCall(Message message) {
    String tool = message.toolName();
    if (tool == null
        || METHODS.contains(tool)
        || tool.startsWith("notifications/")
        || tool.startsWith("__parley")) {
      return false;
    }
    Members params = Members.of(message.params());
    return params.object("_meta").remove("progressToken").isEmpty()
        && params.remove("name", "arguments", "_meta").isEmpty();
  }

  private JsonText succeeded(JsonText requestId, JsonText payload) {
    return response(requestId, true).put("payload", payload).build();
  }

  private JsonText failed(JsonText requestId, String code, Failure failure) {
    return response(requestId, false).put("error", ParleyErrors.write(code, failure)).build();
  }

  private ObjectText response(JsonText requestId, boolean success) {
    return start(newId()).put("_requestId", requestId).put("success", success);
  }

  private ObjectText start(String id) {
    return JsonText.object()
        .put("_parley", MARK)
        .put("_v", "1.0.0")
        .put("_id", id)
        .put("_timestamp", System.currentTimeMillis())
        .put("_origin", origin);
  }

  /** Unique, but no secret, so it need not wait for the system's source of randomness. */
  private static String newId() {
    return new UUID(ThreadLocalRandom.current().nextLong(), ThreadLocalRandom.current().nextLong())
        .toString();
  }
}
