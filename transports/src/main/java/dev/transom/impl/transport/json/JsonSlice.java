package dev.transom.impl.transport.json;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.fastpath.ByteSearch;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The UTF-8 text of one JSON value, as a view of an array that nobody changes.
 *
 * <p>Text from outside is only claimed to be JSON until {@link FieldSelector#scan} has checked it.
 * What a scan returns, and what is built here, is well formed.
 */
public final class JsonSlice implements Utf8Sequence {
  public static final JsonSlice NULL = of("null");
  public static final JsonSlice TRUE = of("true");
  public static final JsonSlice EMPTY_OBJECT = of("{}");

  private static final byte[] BYTE_ORDER_MARK = {(byte) 0xEF, (byte) 0xBB, (byte) 0xBF};

  /** Room for what stands around a message in a frame. */
  private static final int FRAME_OVERHEAD = 256;

  final byte[] bytes;
  final int start;
  final int end;

  JsonSlice(byte[] bytes, int start, int end) {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
  }

  public static JsonSlice of(String json) {
    return of(json.getBytes(UTF_8));
  }

  public static JsonSlice of(byte[] bytes) {
    return new JsonSlice(bytes, 0, bytes.length);
  }

  public static JsonSlice of(byte[] bytes, int start, int end) {
    return new JsonSlice(bytes, start, end);
  }

  /** Returns the JSON string whose value is {@code text}. */
  public static JsonSlice quote(String text) {
    return of(text).quoted();
  }

  public static JsonSlice number(long value) {
    return of(Long.toString(value));
  }

  public static JsonSlice array(List<JsonSlice> elements) {
    List<JsonSlice> parts = new ArrayList<>();
    for (JsonSlice element : elements) {
      parts.add(of(parts.isEmpty() ? "[" : ","));
      parts.add(element);
    }
    parts.add(of(parts.isEmpty() ? "[]" : "]"));
    return concat(parts);
  }

  public static JsonObjectBuilder object() {
    return new JsonObjectBuilder();
  }

  /** Concatenates the parts into a new array. */
  public static JsonSlice concat(List<JsonSlice> parts) {
    return concat(parts.toArray(JsonSlice[]::new));
  }

  static JsonSlice concat(JsonSlice... parts) {
    int size = 0;
    for (JsonSlice part : parts) {
      size += part.size();
    }
    byte[] joined = new byte[size];
    int at = 0;
    for (JsonSlice part : parts) {
      at = part.copyTo(joined, at);
    }
    return of(joined);
  }

  @Override
  public int size() {
    return end - start;
  }

  @Override
  public List<JsonSlice> parts() {
    return List.of(this);
  }

  @Override
  public JsonSlice whole() {
    return this;
  }

  @Override
  public JsonSlice slice(int from, int to) {
    return of(bytes, start + from, start + to);
  }

  public boolean isObject() {
    return first() == '{';
  }

  public boolean isArray() {
    return first() == '[';
  }

  public boolean isString() {
    return first() == '"';
  }

  public boolean isNumber() {
    return first() == '-' || (first() >= '0' && first() <= '9');
  }

  public boolean isNull() {
    return first() == 'n';
  }

  public boolean isTrue() {
    return first() == 't';
  }

  public boolean isFalse() {
    return first() == 'f';
  }

  private int first() {
    return start < end ? bytes[start] : -1;
  }

  /** Returns the value of this string, or null if this is no string. */
  public @Nullable String string() {
    return isString() ? unquoted().toString() : null;
  }

  /** Returns the double that is nearest to this number. */
  public double toDouble() {
    return Double.parseDouble(toString());
  }

  /** Tells whether this is a string that holds a NUL or half of a surrogate pair. */
  public boolean hasNulOrHalfPair() {
    return isString() && JsonStrings.hasNulOrHalfPair(this);
  }

  @Override
  public JsonSlice quoted() {
    return JsonStrings.quote(this);
  }

  /**
   * Escapes this text as for a JSON string, between two texts that are not escaped. The result is a
   * view of {@code out}, which needs room for those two and six times this text's size.
   */
  public ByteBuffer escapedBetween(JsonSlice before, JsonSlice after, byte[] out) {
    return JsonStrings.between(out, before, after, this).buffer();
  }

  /** Returns the text that this JSON string holds. */
  public JsonSlice unquoted() {
    return JsonStrings.unquote(this, false);
  }

  /** Like {@link #unquoted}, but overwrites the string. Only for bytes that are not shared. */
  public JsonSlice unquotedInPlace() {
    return JsonStrings.unquote(this, true);
  }

  /** Returns a member of this object. Each call scans it, so hot paths use a FieldSelector. */
  public @Nullable JsonSlice member(String name) {
    return FieldSelector.named(name).scan(this).get(name);
  }

  /** Returns a member of this object, if it is a string. */
  public @Nullable String stringMember(String name) {
    return FieldSelector.named(name).scan(this).string(name);
  }

  /** Returns the elements of this array, or null if this is no well-formed array. */
  public @Nullable List<JsonSlice> elements() {
    return JsonScanner.elements(this);
  }

  /** Returns this text with {@code part}, which a scan of it returned, replaced. */
  public JsonSlice replace(JsonSlice part, JsonSlice replacement) {
    if (part.bytes != bytes || part.start < start || part.end > end) {
      throw new IllegalArgumentException("not a part of this text");
    }
    byte[] spliced = new byte[size() - part.size() + replacement.size()];
    int before = part.start - start;
    System.arraycopy(bytes, start, spliced, 0, before);
    System.arraycopy(bytes, part.end, spliced, replacement.copyTo(spliced, before), end - part.end);
    return of(spliced);
  }

  /** Like {@link #replace}, for several parts that do not overlap. */
  public JsonSlice replaceAll(List<Map.Entry<JsonSlice, JsonSlice>> replacements) {
    List<JsonSlice> parts = new ArrayList<>();
    int at = start;
    for (var next :
        replacements.stream().sorted(Comparator.comparingInt(one -> one.getKey().start)).toList()) {
      parts.add(of(bytes, at, next.getKey().start));
      parts.add(next.getValue());
      at = next.getKey().end;
    }
    parts.add(of(bytes, at, end));
    return concat(parts);
  }

  /** Returns the value with line breaks replaced by spaces, which in JSON mean the same. */
  public JsonSlice onOneLine() {
    int at = ByteSearch.lineBreak(bytes, start, end);
    if (at == end) {
      return this;
    }
    JsonSlice line = copy();
    for (; at < end; at = ByteSearch.lineBreak(bytes, at + 1, end)) {
      line.bytes[at - start] = ' ';
    }
    return line;
  }

  public JsonSlice withoutByteOrderMark() {
    boolean marked = size() >= 3 && Arrays.equals(bytes, start, start + 3, BYTE_ORDER_MARK, 0, 3);
    return marked ? slice(3, size()) : this;
  }

  /** Returns this object with a member set. A new one comes first. */
  public JsonSlice with(String name, JsonSlice value) {
    JsonSlice old = member(name);
    if (old != null) {
      return replace(old, value);
    }
    int next = start + 1;
    while (JsonScanner.isSpace(bytes[next])) {
      next++;
    }
    JsonSlice comma = of(bytes[next] == '}' ? "" : ",");
    return concat(of("{"), quote(name), of(":"), value, comma, slice(1, size()));
  }

  /** Returns the same text in an array of its own, so that keeping it pins no larger one. */
  public JsonSlice copy() {
    return of(Arrays.copyOfRange(bytes, start, end));
  }

  /**
   * Returns a copy if this is only a small part of its array, and else this. A queue counts a text
   * by its size, and would not see the rest of the array that it keeps alive.
   */
  public JsonSlice unpinned() {
    return bytes.length - size() > size() + FRAME_OVERHEAD ? copy() : this;
  }

  /** Copies the text into {@code target}, and returns the position after it. */
  public int copyTo(byte[] target, int position) {
    System.arraycopy(bytes, start, target, position, size());
    return position + size();
  }

  /** Returns a view of the bytes, which the caller must not write to. */
  public ByteBuffer buffer() {
    return ByteBuffer.wrap(bytes, start, size());
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof JsonSlice text
        && Arrays.equals(bytes, start, end, text.bytes, text.start, text.end);
  }

  @Override
  public int hashCode() {
    return buffer().hashCode();
  }

  @Override
  public String toString() {
    return new String(bytes, start, size(), UTF_8);
  }
}
