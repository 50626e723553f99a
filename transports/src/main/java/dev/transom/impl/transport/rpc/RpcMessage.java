package dev.transom.impl.transport.rpc;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.FieldSelector.Field;
import dev.transom.impl.transport.json.JsonObjectBuilder;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A JSON-RPC message: the bytes that arrived, and the few fields that routing needs. */
public final class RpcMessage implements DecodeResult {
  public static final String INITIALIZE = "initialize";
  public static final String INITIALIZED = "notifications/initialized";
  public static final String CANCELLED = "notifications/cancelled";
  public static final String PROGRESS = "notifications/progress";
  public static final String PING = "ping";
  public static final String CALL_TOOL = "tools/call";
  public static final String LIST_TOOLS = "tools/list";
  public static final String GET_PROMPT = "prompts/get";
  public static final String READ_RESOURCE = "resources/read";
  public static final String SUBSCRIBE = "resources/subscribe";
  public static final String UNSUBSCRIBE = "resources/unsubscribe";
  public static final String UPDATED = "notifications/resources/updated";
  public static final String SET_LEVEL = "logging/setLevel";
  public static final String LOG = "notifications/message";

  /** How the name of an HTTP header begins that repeats an argument (revision 2026-07-28). */
  public static final String PARAM_HEADER = "Mcp-Param-";

  /** The kinds of list that a server has, and may announce changes to. */
  public static final List<String> LISTS = List.of("tools", "prompts", "resources");

  /** The fields that routing reads. {@link AmbiguousKeyCheck} refuses a text if one is unclear. */
  public static final FieldSelector ROUTING =
      FieldSelector.of(
              "jsonrpc",
              "id",
              "method",
              "result",
              "error",
              "params.name",
              "params.arguments",
              "params.uri",
              "params.taskId",
              "params.requestId",
              "params.requestState",
              "params.inputResponses",
              "params.progressToken",
              "params._meta.progressToken")
          .noting("params.task")
          .noting("result.isError")
          .watching("uri");

  private static final Field VERSION = ROUTING.field("jsonrpc");
  private static final Field ID = ROUTING.field("id");
  static final Field METHOD = ROUTING.field("method");
  private static final Field PARAMS = ROUTING.field("params");
  private static final Field NAME = ROUTING.field("params.name");
  private static final Field ARGUMENTS = ROUTING.field("params.arguments");
  private static final Field META = ROUTING.field("params._meta");
  private static final Field TOKEN = ROUTING.field("params.progressToken");
  private static final Field META_TOKEN = ROUTING.field("params._meta.progressToken");
  private static final Field RESULT = ROUTING.field("result");
  private static final Field IS_ERROR = ROUTING.field("result.isError");
  private static final Field ERROR = ROUTING.field("error");

  private final JsonSlice text;
  private final ScanResult scan;
  private final @Nullable String method;
  private final @Nullable JsonSlice id;
  private final @Nullable String toolName;

  /** The exception that {@link #error} was given, as the text cannot say who created it. */
  private final @Nullable RpcException localFailure;

  private final List<Map.Entry<String, String>> paramHeaders;

  private RpcMessage(ScanResult scan) {
    this(scan, scan.string(METHOD), null, List.of());
  }

  private RpcMessage(
      ScanResult scan,
      @Nullable String method,
      @Nullable RpcException localFailure,
      List<Map.Entry<String, String>> paramHeaders) {
    this.text = requireNonNull(scan.root());
    this.scan = scan;
    this.method = method;
    this.id = scan.get(ID);
    this.toolName = CALL_TOOL.equals(method) ? scan.string(NAME) : null;
    this.localFailure = localFailure;
    this.paramHeaders = paramHeaders;
  }

  /** Reads a text from outside. The result is a message or {@link DecodeResult.Invalid}. */
  public static DecodeResult read(JsonSlice text, Limits limits) {
    return read(ROUTING.scan(text), text.size(), limits);
  }

  /** Reads a text of {@code size} bytes that has been scanned for {@link #ROUTING}. */
  public static DecodeResult read(ScanResult scan, int size, Limits limits) {
    RpcException failure = limits.check(scan, size);
    if (failure == null) {
      RpcMessage message = new RpcMessage(scan.unpinned());
      failure = message.checkAmbiguity();
      if (failure == null) {
        String problem = invalidPart(scan);
        if (problem == null) {
          return message;
        }
        failure =
            new RpcException(
                RpcException.INVALID_REQUEST, "The message is not JSON-RPC 2.0: " + problem + ".");
      }
    }
    boolean isResponse = !scan.has(METHOD) && (scan.has(RESULT) || scan.has(ERROR));
    return new DecodeResult.Invalid(failure, idOf(scan), isResponse);
  }

  /** Reads a text that the embedding program has had a part in, or throws why it is no message. */
  public static RpcMessage require(JsonSlice text, Limits limits) {
    DecodeResult decoded = read(text, limits);
    if (decoded instanceof DecodeResult.Invalid invalid) {
      throw invalid.failure();
    }
    return (RpcMessage) decoded;
  }

  static @Nullable JsonSlice idOf(ScanResult scan) {
    JsonSlice id = scan.get(ID);
    return id != null && isId(id) ? id.copy() : null;
  }

  private static @Nullable String invalidPart(ScanResult scan) {
    JsonSlice id = scan.get(ID);
    if (!requireNonNull(scan.root()).isObject()) {
      return "it must be one object. Only a session of revision 2025-03-26 takes batches, of 1 to"
          + " gateway.limits.inFlight messages";
    } else if (!"2.0".equals(scan.string(VERSION))) {
      return "it needs \"jsonrpc\":\"2.0\"";
    } else if (id != null && !isId(id) && !(id.isNull() && scan.has(ERROR))) {
      return "\"id\" must be a string or a number";
    } else if (scan.has(METHOD)) {
      if (!requireNonNull(scan.get(METHOD)).isString()) {
        return "\"method\" must be a string";
      }
      return scan.has(RESULT) || scan.has(ERROR) ? "it has both a method and an answer" : null;
    } else if (!scan.has(RESULT) && !scan.has(ERROR)) {
      return "it needs a \"method\", a \"result\" or an \"error\"";
    }
    return id == null && !scan.has(ERROR) ? "a result needs an \"id\"" : null;
  }

  public static boolean isId(JsonSlice value) {
    return value.isString() || value.isNumber();
  }

  /** Makes a request, or a notification if {@code id} is null. */
  public static RpcMessage call(@Nullable JsonSlice id, String method, @Nullable JsonSlice params) {
    return of(envelope(id).put("method", method).put("params", params).build());
  }

  public static RpcMessage result(JsonSlice id, JsonSlice result) {
    return of(envelope(id).put("result", result).build());
  }

  public static RpcMessage error(@Nullable JsonSlice id, RpcException failure) {
    JsonSlice text =
        envelope(id == null ? JsonSlice.NULL : id).put("error", failure.toJson()).build();
    return new RpcMessage(ROUTING.scan(text), null, failure, List.of());
  }

  /** Makes the notification that one of {@link #LISTS} has changed. */
  public static RpcMessage listChanged(String list) {
    return call(null, "notifications/" + list + "/list_changed", null);
  }

  public static RpcMessage cancellation(JsonSlice id, String reason) {
    return call(
        null, CANCELLED, JsonSlice.object().put("requestId", id).put("reason", reason).build());
  }

  public static JsonSlice batch(List<RpcMessage> messages) {
    return JsonSlice.array(messages.stream().map(RpcMessage::text).toList());
  }

  private static JsonObjectBuilder envelope(@Nullable JsonSlice id) {
    return JsonSlice.object().put("jsonrpc", "2.0").put("id", id);
  }

  private static RpcMessage of(JsonSlice text) {
    return new RpcMessage(ROUTING.scan(text));
  }

  public JsonSlice text() {
    return text;
  }

  /** Returns the text with no line break. */
  public JsonSlice line() {
    return text.onOneLine();
  }

  public int size() {
    return text.size();
  }

  public boolean isRequest() {
    return method != null && id != null;
  }

  public boolean isNotification() {
    return method != null && id == null;
  }

  /** Tells whether this makes a server work: a request, or a method call without an id. */
  public boolean isCall() {
    return isRequest() || (method != null && !method.startsWith("notifications/"));
  }

  public boolean isCancellation() {
    return id == null && CANCELLED.equals(method);
  }

  public boolean isResponse() {
    return method == null;
  }

  public boolean is(String name) {
    return name.equals(method);
  }

  /** Returns the method, which is empty for a response. */
  public String method() {
    return method == null ? "" : method;
  }

  /** Returns the id, which is JSON's null for a notification. */
  public JsonSlice id() {
    return requireNonNullElse(id, JsonSlice.NULL);
  }

  public @Nullable JsonSlice params() {
    return scan.get(PARAMS);
  }

  /** Returns the arguments of a tool or a prompt. */
  public @Nullable JsonSlice arguments() {
    return scan.get(ARGUMENTS);
  }

  /** Returns the {@code _meta} of the params. */
  public @Nullable JsonSlice meta() {
    return scan.get(META);
  }

  /** Returns one of the params that {@link #ROUTING} names. */
  public @Nullable JsonSlice param(String name) {
    return scan.get(PARAMS.child(name));
  }

  /** Returns the URI in the params, which is empty if there is none. */
  public String uri() {
    return requireNonNullElse(scan.string("params.uri"), "");
  }

  /** Returns false only if this has no key {@code uri} at any depth, and so names no resource. */
  public boolean mayHaveUri() {
    return scan.mayHaveWatchedKey();
  }

  /** Returns the id that a cancellation names, which is JSON's null if it names none. */
  public JsonSlice cancelledId() {
    return requireNonNullElse(param("requestId"), JsonSlice.NULL);
  }

  /** Returns the name of the tool that this message calls, or null if it names none. */
  public @Nullable String toolName() {
    return toolName;
  }

  public @Nullable JsonSlice result() {
    return scan.get(RESULT);
  }

  public boolean isToolError() {
    return requireNonNullElse(scan.get(IS_ERROR), JsonSlice.NULL).isTrue();
  }

  /** Returns the error of a failed response. Some servers send a null one beside a result. */
  public @Nullable RpcException failure() {
    if (localFailure != null) {
      return localFailure;
    }
    JsonSlice error = scan.get(ERROR);
    return error == null || (error.isNull() && scan.has(RESULT)) ? null : RpcException.read(error);
  }

  /** Returns the token that a request asks for progress with, or that progress is reported for. */
  public @Nullable JsonSlice progressToken() {
    return scan.get(is(PROGRESS) ? TOKEN : META_TOKEN);
  }

  /** Returns why this is ambiguous, or null. A message built from a client's parts can be. */
  public @Nullable RpcException checkAmbiguity() {
    return AmbiguousKeyCheck.ofMessage(scan, method());
  }

  /** Returns the response with this message's id and a result. */
  public RpcMessage response(JsonSlice result) {
    return result(id(), result);
  }

  /** Returns the response with this message's id and an error. */
  public RpcMessage errorResponse(RpcException failure) {
    return error(id(), failure);
  }

  public RpcMessage withId(JsonSlice id) {
    return with(this.id, id);
  }

  public RpcMessage withParams(ShallowObject params) {
    return withParams(params.build());
  }

  RpcMessage withParams(JsonSlice params) {
    return new RpcMessage(ROUTING.scan(text.with("params", params)), method, null, paramHeaders);
  }

  /** Returns this message with the {@link #PARAM_HEADER}s of the HTTP request that brought it. */
  public RpcMessage withParamHeaders(Iterable<Map.Entry<String, String>> httpHeaders) {
    List<Map.Entry<String, String>> found = new ArrayList<>(0);
    for (Map.Entry<String, String> header : httpHeaders) {
      if (header.getKey().regionMatches(true, 0, PARAM_HEADER, 0, PARAM_HEADER.length())) {
        found.add(Map.entry(header.getKey(), header.getValue()));
      }
    }
    return found.isEmpty() ? this : new RpcMessage(scan, method, localFailure, found);
  }

  /** Returns the headers that a remote server is to get too, whether or not a schema names them. */
  public List<Map.Entry<String, String>> paramHeaders() {
    return paramHeaders;
  }

  public RpcMessage withResult(ShallowObject result) {
    return with(result(), result.build());
  }

  /** Returns this message with {@code field}, which one of its accessors returned, replaced. */
  public RpcMessage with(@Nullable JsonSlice field, JsonSlice value) {
    return field == null || field.equals(value)
        ? this
        : new RpcMessage(scan.replace(field, value), method, localFailure, paramHeaders);
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
