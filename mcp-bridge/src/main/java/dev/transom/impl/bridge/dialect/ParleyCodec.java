package dev.transom.impl.bridge.dialect;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.RequestMeta;
import dev.transom.impl.bridge.schema.SchemaViolation;
import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.json.ShallowObject;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Translates between Parley envelopes and JSON-RPC. Payloads move as the bytes that they are.
 *
 * <p>It keeps no table. A request's {@code _id} is its JSON-RPC id and its progress token, and a
 * server's request has its JSON-RPC id inside the {@code _id} that the response will name.
 */
public final class ParleyCodec implements Dialect {
  private static final String MARKER = "__parley__";
  private static final String SERVER_REQUEST_PREFIX = "mcp:";
  private static final Pattern VERSION = Pattern.compile("1(\\..*)?");

  /** The members of an envelope that {@link #read} needs. */
  static final List<String> FIELDS =
      List.of(
          "_parley",
          "_v",
          "_id",
          "_type",
          "_requestId",
          "_expectsResponse",
          "success",
          "payload",
          "error");

  private final Limits limits;
  private final String origin;

  ParleyCodec(Limits limits, String origin) {
    this.limits = limits;
    this.origin = origin;
  }

  DecodedBody read(ScanResult envelope, int size) {
    boolean isResponse = envelope.has("_requestId");
    JsonSlice given = envelope.get("_id");
    JsonSlice id =
        isResponse
            ? serverRequestId(envelope.string("_requestId"))
            : given != null && given.isString() ? given.copy() : null;
    RpcException failure = limits.check(envelope, size);
    if (failure == null) {
      failure = validate(envelope, id);
    }
    if (failure != null) {
      return refuse(failure, id, isResponse);
    } else if (!VERSION.matcher(requireNonNullElse(envelope.string("_v"), "")).matches()) {
      return wrongVersion(id, isResponse);
    }
    return isResponse ? response(envelope, id) : request(envelope, requireNonNull(id));
  }

  private static @Nullable RpcException validate(ScanResult envelope, @Nullable JsonSlice id) {
    boolean complete =
        envelope.has("_requestId") || (id != null && envelope.string("_type") != null);
    String why = "A Parley request needs \"_parley\":\"%s\", and strings as \"_id\" and \"_type\".";
    return complete && MARKER.equals(envelope.string("_parley"))
        ? null
        : RpcException.invalidRequest(why.formatted(MARKER));
  }

  private DecodedBody wrongVersion(@Nullable JsonSlice id, boolean isResponse) {
    String why = "The gateway speaks Parley 1.x. Send \"_v\":\"1.0.0\".";
    RpcException failure = RpcException.invalidRequest(why);
    return isResponse
        ? refuse(failure, id, true)
        : local(failed(requireNonNull(id), "ERR_SECURITY_VERSION_MISMATCH", failure));
  }

  private DecodedBody local(@Nullable JsonSlice answer) {
    return new DecodedBody.Local(this, answer, false);
  }

  private DecodedBody refuse(RpcException failure, @Nullable JsonSlice id, boolean isResponse) {
    return new DecodedBody.Refused(this, new DecodeResult.Invalid(failure, id, isResponse));
  }

  private static @Nullable JsonSlice serverRequestId(@Nullable String requestId) {
    if (requestId == null || !requestId.startsWith(SERVER_REQUEST_PREFIX)) {
      return null;
    }
    ScanResult id =
        FieldSelector.of().scan(JsonSlice.of(requestId.substring(SERVER_REQUEST_PREFIX.length())));
    return id.syntaxError() == null && RpcMessage.isId(requireNonNull(id.root()))
        ? id.root()
        : null;
  }

  private DecodedBody response(ScanResult envelope, @Nullable JsonSlice id) {
    if (id == null) {
      return local(null);
    }
    JsonSlice error = requireNonNullElse(envelope.get("error"), JsonSlice.NULL);
    RpcMessage response =
        requireNonNullElse(envelope.get("success"), JsonSlice.NULL).isTrue()
            ? RpcMessage.result(id, requireNonNullElse(payload(envelope), JsonSlice.EMPTY_OBJECT))
            : RpcMessage.error(id, ParleyErrors.read(error));
    return new DecodedBody.Forward(this, response, null);
  }

  private static @Nullable JsonSlice payload(ScanResult envelope) {
    JsonSlice payload = envelope.get("payload");
    return payload == null || payload.isNull() ? null : payload;
  }

  private DecodedBody request(ScanResult envelope, JsonSlice id) {
    String type = requireNonNull(envelope.string("_type"));
    JsonSlice payload = payload(envelope);
    JsonSlice expects = envelope.get("_expectsResponse");
    JsonSlice replyId = expects == null || expects.isTrue() ? id : null;
    if (type.startsWith("__parley")) {
      return systemMessage(type, replyId, payload);
    } else if (payload != null && !payload.isObject()) {
      return refuse(SchemaViolation.failure("The payload must be an object.", "type"), id, false);
    }
    boolean isNotification = type.startsWith("notifications/");
    // A tool's name may hold a slash, so only the list of methods can tell the two apart.
    boolean isTool = !isNotification && !McpRevision.isClientRequest(type);
    String method = isTool ? RpcMessage.CALL_TOOL : type;
    boolean isCall = !isNotification && (replyId != null || method.equals(RpcMessage.CALL_TOOL));
    boolean wantsProgress =
        isCall
            && replyId != null
            && !method.equals(RpcMessage.INITIALIZE)
            && !method.equals(RpcMessage.PING);
    JsonSlice token = wantsProgress ? id : null;
    JsonSlice params =
        isTool ? toolParams(type, payload, token) : withProgressToken(payload, token);
    RpcMessage message = RpcMessage.call(isCall ? id : null, method, params);
    RpcException ambiguity = message.checkAmbiguity();
    if (ambiguity == null && !isTool) {
      ambiguity = RequestMeta.checkAmbiguity(message);
    }
    return ambiguity == null
        ? new DecodedBody.Forward(this, message, replyId)
        : refuse(ambiguity, id, false);
  }

  /** Builds a tool call's params, with the progress token if there is one. */
  private static JsonSlice toolParams(
      String name, @Nullable JsonSlice arguments, @Nullable JsonSlice token) {
    return JsonSlice.object()
        .put("_meta", token == null ? null : JsonSlice.object().put("progressToken", token).build())
        .put("name", name)
        .put("arguments", requireNonNullElse(arguments, JsonSlice.EMPTY_OBJECT))
        .build();
  }

  private static @Nullable JsonSlice withProgressToken(
      @Nullable JsonSlice given, @Nullable JsonSlice token) {
    if (token == null) {
      return given;
    }
    JsonSlice params = requireNonNullElse(given, JsonSlice.EMPTY_OBJECT);
    JsonSlice meta = params.member("_meta");
    JsonSlice metaObject = requireNonNullElse(meta, JsonSlice.EMPTY_OBJECT);
    return metaObject.isObject() && metaObject.member("progressToken") == null
        ? params.with("_meta", metaObject.with("progressToken", token))
        : params;
  }

  private DecodedBody systemMessage(
      String type, @Nullable JsonSlice replyId, @Nullable JsonSlice payload) {
    long now = System.currentTimeMillis();
    return switch (type) {
      case "__parley_handshake_init__" -> {
        JsonSlice ack = JsonSlice.object().put("acknowledged", true).build();
        yield local(write(RpcMessage.call(null, "__parley_handshake_ack__", ack)));
      }
      case "__parley_heartbeat_ping" -> {
        JsonSlice sentAt = payload == null ? null : payload.member("timestamp");
        yield answer(
            replyId,
            JsonSlice.object()
                .put("senderId", "transom")
                .put("timestamp", now)
                .put("receivedPingAt", requireNonNullElse(sentAt, JsonSlice.number(now))),
            false);
      }
      case "__parley_disconnect" ->
          answer(replyId, JsonSlice.object().put("acknowledged", true).put("timestamp", now), true);
      default -> {
        String why = "Parley has no such message of its own.";
        yield replyId == null
            ? local(null)
            : refuse(RpcException.methodNotFound(why), replyId, false);
      }
    };
  }

  private DecodedBody answer(
      @Nullable JsonSlice replyId, JsonObjectBuilder payload, boolean endsSession) {
    return new DecodedBody.Local(
        this, replyId == null ? null : succeeded(replyId, payload.build()), endsSession);
  }

  @Override
  public JsonSlice write(RpcMessage message) {
    if (!message.isResponse()) {
      return start(message.isRequest() ? SERVER_REQUEST_PREFIX + message.id() : newId())
          .put("_type", message.method())
          .put("_expectsResponse", message.isRequest())
          .put("payload", requireNonNullElse(message.params(), JsonSlice.EMPTY_OBJECT))
          .build();
    }
    RpcException failure = message.failure();
    if (failure != null) {
      return failed(message.id(), ParleyErrors.code(failure), failure);
    }
    JsonSlice result = requireNonNull(message.result());
    return message.isToolError()
        ? response(message.id(), false)
            .put("error", ParleyErrors.ofTool(result, result.member("content")))
            .build()
        : succeeded(message.id(), result);
  }

  /** Returns the envelope that a page would send for a message, or null if there is none. */
  public static @Nullable JsonSlice asSent(RpcMessage message) {
    String type = message.method();
    JsonSlice payload = message.params();
    if (isPlainToolCall(message)) {
      type = requireNonNull(message.toolName());
      payload = message.arguments();
    } else if (!McpRevision.isClientRequest(type) && !type.startsWith("notifications/")) {
      return null;
    }
    return JsonSlice.object()
        .put("_parley", MARKER)
        .put("_v", "1.0.0")
        .put("_id", message.isRequest() ? idOf(message) : JsonSlice.quote(newId()))
        .put("_type", type)
        .put("_expectsResponse", message.isRequest())
        .put("payload", payload)
        .build();
  }

  /** Returns the answer to the envelope of {@link #asSent}. */
  public JsonSlice asAnswered(RpcMessage response) {
    return write(response.id().isNumber() ? response.withId(idOf(response)) : response);
  }

  private static JsonSlice idOf(RpcMessage message) {
    return message.id().isString() ? message.id() : message.id().quoted();
  }

  /** Tells whether a tool's name and its arguments say all that a call does. */
  private static boolean isPlainToolCall(RpcMessage message) {
    String tool = message.toolName();
    if (tool == null
        || McpRevision.isClientRequest(tool)
        || tool.startsWith("notifications/")
        || tool.startsWith("__parley")) {
      return false;
    }
    ShallowObject params = ShallowObject.of(message.params());
    return params.object("_meta").remove("progressToken").isEmpty()
        && params.remove("name", "arguments", "_meta").isEmpty();
  }

  private JsonSlice succeeded(JsonSlice requestId, JsonSlice payload) {
    return response(requestId, true).put("payload", payload).build();
  }

  private JsonSlice failed(JsonSlice requestId, String code, RpcException failure) {
    return response(requestId, false).put("error", ParleyErrors.write(code, failure)).build();
  }

  private JsonObjectBuilder response(JsonSlice requestId, boolean success) {
    return start(newId()).put("_requestId", requestId).put("success", success);
  }

  private JsonObjectBuilder start(String id) {
    return JsonSlice.object()
        .put("_parley", MARKER)
        .put("_v", "1.0.0")
        .put("_id", id)
        .put("_timestamp", System.currentTimeMillis())
        .put("_origin", origin);
  }

  /** Returns a unique id. It is no secret, so it need not wait for secure randomness. */
  private static String newId() {
    return new UUID(ThreadLocalRandom.current().nextLong(), ThreadLocalRandom.current().nextLong())
        .toString();
  }
}
