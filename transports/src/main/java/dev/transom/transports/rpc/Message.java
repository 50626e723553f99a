package dev.transom.transports.rpc;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
import dev.transom.transports.json.Fields.Field;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.Members;
import dev.transom.transports.json.ObjectText;
import dev.transom.transports.json.Scan;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A JSON-RPC message: the bytes that arrived, and the few fields that routing needs. */
public final class Message implements Reading {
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

  /** What a server lists, and may announce changes to. */
  public static final List<String> LISTS = List.of("tools", "prompts", "resources");

  /** No text is accepted in which {@link Ambiguity} finds two ways to read these. */
  public static final Fields ROUTING =
      Fields.of(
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
          .noting("result.isError");

  private static final Field VERSION = ROUTING.field("jsonrpc");
  private static final Field ID = ROUTING.field("id");
  private static final Field METHOD = ROUTING.field("method");
  private static final Field PARAMS = ROUTING.field("params");
  private static final Field NAME = ROUTING.field("params.name");
  private static final Field TOKEN = ROUTING.field("params.progressToken");
  private static final Field META_TOKEN = ROUTING.field("params._meta.progressToken");
  private static final Field RESULT = ROUTING.field("result");
  private static final Field IS_ERROR = ROUTING.field("result.isError");
  private static final Field ERROR = ROUTING.field("error");

  private final JsonText text;
  private final Scan scan;
  private final @Nullable String method;
  private final @Nullable JsonText id;

  private Message(Scan scan) {
    this(scan, scan.string(METHOD));
  }

  private Message(Scan scan, @Nullable String method) {
    this.text = requireNonNull(scan.root());
    this.scan = scan;
    this.method = method;
    this.id = scan.get(ID);
  }

  /** Reads a text from outside. The result is a message or {@link Reading.Unfit}. */
  public static Reading read(JsonText text, Limits limits) {
    return read(ROUTING.scan(text), text.size(), limits);
  }

  /** The same, for a text of so many bytes that has been scanned for {@link #ROUTING}. */
  public static Reading read(Scan scan, int size, Limits limits) {
    Failure failure = limits.check(scan, size);
    if (failure == null) {
      Message message = new Message(scan.unpinned());
      failure = message.ambiguity();
      if (failure == null) {
        String mistake = mistake(scan);
        if (mistake == null) {
          return message;
        }
        failure =
            new Failure(
                Failure.INVALID_REQUEST, "The message is not JSON-RPC 2.0: " + mistake + ".");
      }
    }
    boolean isResponse = !scan.has(METHOD) && (scan.has(RESULT) || scan.has(ERROR));
    return new Reading.Unfit(failure, idOf(scan), isResponse);
  }

  static @Nullable JsonText idOf(Scan scan) {
    JsonText id = scan.get(ID);
    return id != null && isId(id) ? id.copy() : null;
  }

  private static @Nullable String mistake(Scan scan) {
    JsonText id = scan.get(ID);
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

  public static boolean isId(JsonText value) {
    return value.isString() || value.isNumber();
  }

  /** Makes a request, or a notification if {@code id} is null. */
  public static Message call(@Nullable JsonText id, String method, @Nullable JsonText params) {
    return made(envelope(id).put("method", method).put("params", params).build());
  }

  public static Message result(JsonText id, JsonText result) {
    return made(envelope(id).put("result", result).build());
  }

  public static Message error(@Nullable JsonText id, Failure failure) {
    return made(envelope(id == null ? JsonText.NULL : id).put("error", failure.toJson()).build());
  }

  /** Takes one of {@link #LISTS}. */
  public static Message listChanged(String list) {
    return call(null, "notifications/" + list + "/list_changed", null);
  }

  public static Message cancellation(JsonText id, String reason) {
    return call(
        null, CANCELLED, JsonText.object().put("requestId", id).put("reason", reason).build());
  }

  public static JsonText batch(List<Message> messages) {
    return JsonText.array(messages.stream().map(Message::text).toList());
  }

  private static ObjectText envelope(@Nullable JsonText id) {
    return JsonText.object().put("jsonrpc", "2.0").put("id", id);
  }

  private static Message made(JsonText text) {
    return new Message(ROUTING.scan(text));
  }

  public JsonText text() {
    return text;
  }

  /** Returns the text with no line break. */
  public JsonText line() {
    return scan.line();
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

  /** Tells whether it can make a server work: a request, or one that asks for no answer. */
  public boolean isWork() {
    return isRequest() || (method != null && !method.startsWith("notifications/"));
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
  public JsonText id() {
    return requireNonNullElse(id, JsonText.NULL);
  }

  public @Nullable JsonText params() {
    return scan.get(PARAMS);
  }

  /** Returns one of the params that {@link #ROUTING} names, or {@code _meta}. */
  public @Nullable JsonText param(String name) {
    return scan.get(PARAMS.child(name));
  }

  /** Returns the URI in the params, which is empty if there is none. */
  public String uri() {
    return requireNonNullElse(scan.string("params.uri"), "");
  }

  /** Returns the id that a cancellation names, which is JSON's null if it names none. */
  public JsonText cancelledId() {
    return requireNonNullElse(param("requestId"), JsonText.NULL);
  }

  /** Returns the name of the tool that this message calls, or null if it names none. */
  public @Nullable String toolName() {
    return is(CALL_TOOL) ? scan.string(NAME) : null;
  }

  public @Nullable JsonText result() {
    return scan.get(RESULT);
  }

  public boolean isToolError() {
    return requireNonNullElse(scan.get(IS_ERROR), JsonText.NULL).isTrue();
  }

  /** Returns the error of a failed response. Some servers send a null one beside a result. */
  public @Nullable Failure failure() {
    JsonText error = scan.get(ERROR);
    return error == null || (error.isNull() && scan.has(RESULT)) ? null : Failure.read(error);
  }

  /** Returns the token that a request asks for progress with, or that progress is reported for. */
  public @Nullable JsonText progressToken() {
    return scan.get(is(PROGRESS) ? TOKEN : META_TOKEN);
  }

  /** Says why this could be read in two ways. One that was made from a client's parts may be. */
  public @Nullable Failure ambiguity() {
    return Ambiguity.ofMessage(scan, method());
  }

  public Message withId(JsonText id) {
    return with(this.id, id);
  }

  public Message withParams(Members params) {
    return withParams(params.build());
  }

  Message withParams(JsonText params) {
    return made(text.with("params", params));
  }

  public Message withResult(Members result) {
    return with(result(), result.build());
  }

  /** Returns this message with {@code field}, which one of its accessors returned, replaced. */
  public Message with(@Nullable JsonText field, JsonText value) {
    return field == null || field.equals(value)
        ? this
        : new Message(scan.replace(field, value), method);
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
