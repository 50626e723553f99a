package dev.transom.transports.rpc;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.transom.transports.json.Fields;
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
  static final Fields ROUTING =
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

  private final JsonText text;
  private final Scan scan;
  private final @Nullable String method;
  private final @Nullable JsonText id;

  private Message(Scan scan) {
    this.text = requireNonNull(scan.root());
    this.scan = scan;
    this.method = scan.string("method");
    this.id = scan.get("id");
  }

  /** Reads a text from outside. The result is a message or {@link Reading.Unfit}. */
  public static Reading read(JsonText text, Limits limits) {
    Scan scan = ROUTING.scan(text);
    Failure failure = limits.check(scan, text.size());
    if (failure == null) {
      Message message = new Message(scan);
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
    boolean isResponse = !scan.has("method") && (scan.has("result") || scan.has("error"));
    return new Reading.Unfit(failure, idOf(scan), isResponse);
  }

  static @Nullable JsonText idOf(Scan scan) {
    JsonText id = scan.get("id");
    return id != null && isId(id) ? id.copy() : null;
  }

  private static @Nullable String mistake(Scan scan) {
    JsonText id = scan.get("id");
    if (!requireNonNull(scan.root()).isObject()) {
      return "it must be one object. Only a session of revision 2025-03-26 takes batches, of 1 to"
          + " gateway.limits.inFlight messages";
    } else if (!"2.0".equals(scan.string("jsonrpc"))) {
      return "it needs \"jsonrpc\":\"2.0\"";
    } else if (id != null && !isId(id) && !(id.isNull() && scan.has("error"))) {
      return "\"id\" must be a string or a number";
    } else if (scan.has("method")) {
      if (!requireNonNull(scan.get("method")).isString()) {
        return "\"method\" must be a string";
      }
      return scan.has("result") || scan.has("error") ? "it has both a method and an answer" : null;
    } else if (!scan.has("result") && !scan.has("error")) {
      return "it needs a \"method\", a \"result\" or an \"error\"";
    }
    return id == null && !scan.has("error") ? "a result needs an \"id\"" : null;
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
    return scan.get("params");
  }

  /** Returns one of the params that {@link #ROUTING} names, or {@code _meta}. */
  public @Nullable JsonText param(String name) {
    return scan.get("params." + name);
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
    return is(CALL_TOOL) ? scan.string("params.name") : null;
  }

  public @Nullable JsonText result() {
    return scan.get("result");
  }

  public boolean isToolError() {
    return requireNonNullElse(scan.get("result.isError"), JsonText.NULL).isTrue();
  }

  /** Returns the error of a failed response. Some servers send a null one beside a result. */
  public @Nullable Failure failure() {
    JsonText error = scan.get("error");
    return error == null || (error.isNull() && scan.has("result")) ? null : Failure.read(error);
  }

  /** Returns the token that a request asks for progress with, or that progress is reported for. */
  public @Nullable JsonText progressToken() {
    return scan.get(is(PROGRESS) ? "params.progressToken" : "params._meta.progressToken");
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
    return field == null || field.equals(value) ? this : new Message(scan.replace(field, value));
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
