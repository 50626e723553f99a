package dev.transom.impl.transport.rpc;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.json.FieldSelector;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ScanResult;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Carries W3C trace context and baggage between HTTP headers and a request's {@code _meta}, where
 * they have the same names. A value that is not well formed is not carried, and fails no call.
 */
public final class TraceContext {
  private static final String PARENT = "traceparent";
  private static final String STATE = "tracestate";
  private static final String BAGGAGE = "baggage";
  private static final FieldSelector FIELDS = FieldSelector.named(PARENT, STATE, BAGGAGE);

  /** Matches a {@code traceparent}. A later version may add fields. */
  private static final Pattern PARENT_FORM =
      Pattern.compile(
          "(?!ff)(?!00.{53}-)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}"
              + "(-[!-~&&[^,]]{0,200})?");

  private static final Pattern STATE_MEMBER =
      Pattern.compile(
          "[ \t]*+([a-z0-9][a-z0-9_*/@-]{0,255}+=[ -~&&[^=]]{0,255}[!-~&&[^=]])?[ \t]*+");
  private static final int MAX_STATE_MEMBERS = 32;
  private static final int MAX_STATE_LENGTH = 2048;

  private static final String KEY = "[ \t]*+[\\w!#$%&'*+.^`|~-]++[ \t]*+";
  private static final String VALUE = "=[ \t]*+[!-~&&[^\",;\\\\]]*+[ \t]*+";
  private static final Pattern BAGGAGE_MEMBER =
      Pattern.compile(KEY + VALUE + "(?:;" + KEY + "(?:" + VALUE + ")?+)*+");
  private static final int MAX_BAGGAGE_MEMBERS = 180;
  private static final int MAX_BAGGAGE_LENGTH = 8192;

  private TraceContext() {}

  /**
   * Returns a request with the context of its HTTP headers. What the request has itself stays, and
   * its own parent is never given another's state.
   */
  public static RpcMessage adopt(RpcMessage message, Function<String, @Nullable String> headers) {
    Map<String, String> given = wellFormed(headers);
    if (given.isEmpty() || !message.isRequest()) {
      return message;
    }
    return changeMeta(message, own -> completed(own, given));
  }

  private static JsonSlice completed(JsonSlice own, Map<String, String> given) {
    ScanResult existing = FIELDS.scan(own);
    JsonSlice meta = own;
    for (String name : List.of(BAGGAGE, STATE, PARENT)) {
      String value = given.get(name);
      if (value != null && !existing.has(name) && !(name.equals(STATE) && existing.has(PARENT))) {
        meta = meta.with(name, JsonSlice.quote(value));
      }
    }
    return meta;
  }

  /**
   * Returns a message that names another span as its parent. That span's {@code tracestate}, or its
   * lack of one, replaces the message's. The baggage stays.
   */
  public static RpcMessage withParent(RpcMessage message, Map<String, String> span) {
    String parent = span.get(PARENT);
    return parent == null
        ? message
        : changeMeta(
            message, own -> withState(own, span.get(STATE)).with(PARENT, JsonSlice.quote(parent)));
  }

  private static JsonSlice withState(JsonSlice meta, @Nullable String state) {
    if (state != null) {
      return meta.with(STATE, JsonSlice.quote(state));
    }
    return meta.member(STATE) == null ? meta : ShallowObject.of(meta).remove(STATE).build();
  }

  /** Changes a message's {@code _meta}, unless that or its params are no object. */
  private static RpcMessage changeMeta(RpcMessage message, UnaryOperator<JsonSlice> change) {
    JsonSlice params = requireNonNullElse(message.params(), JsonSlice.EMPTY_OBJECT);
    JsonSlice own = requireNonNullElse(message.meta(), JsonSlice.EMPTY_OBJECT);
    if (!params.isObject() || !own.isObject()) {
      return message;
    }
    JsonSlice meta = change.apply(own);
    return meta.equals(own) ? message : message.withParams(params.with("_meta", meta));
  }

  /** Returns the headers for the context that a message has. */
  public static Map<String, String> headers(RpcMessage message) {
    JsonSlice meta = message.meta();
    return meta == null ? Map.of() : wellFormed(FIELDS.scan(meta)::string);
  }

  public static @Nullable String traceId(RpcMessage message) {
    String parent = headers(message).get(PARENT);
    return parent == null ? null : parent.substring(3, 35);
  }

  private static Map<String, String> wellFormed(Function<String, @Nullable String> values) {
    String parent = values.apply(PARENT);
    String baggage = values.apply(BAGGAGE);
    if (parent == null && baggage == null) {
      return Map.of();
    }
    Map<String, String> found = new LinkedHashMap<>();
    if (parent != null && PARENT_FORM.matcher(parent).matches()) {
      found.put(PARENT, parent);
      String state = values.apply(STATE);
      if (state != null && isList(state, STATE_MEMBER, MAX_STATE_MEMBERS, MAX_STATE_LENGTH)) {
        found.put(STATE, state.strip());
      }
    }
    if (baggage != null
        && isList(baggage, BAGGAGE_MEMBER, MAX_BAGGAGE_MEMBERS, MAX_BAGGAGE_LENGTH)) {
      found.put(BAGGAGE, baggage.strip());
    }
    return found;
  }

  private static boolean isList(String text, Pattern member, int maxMembers, int maxLength) {
    if (text.length() > maxLength || text.isBlank()) {
      return false;
    }
    String[] members = text.split(",", -1);
    return members.length <= maxMembers && Stream.of(members).allMatch(member.asMatchPredicate());
  }
}
