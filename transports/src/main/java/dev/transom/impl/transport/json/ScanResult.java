package dev.transom.impl.transport.json;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.FieldSelector.Field;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The members that a scan found. After a syntax error, it holds those that came before it. */
public final class ScanResult {

  private final FieldSelector fields;
  private final byte[] bytes;

  /** The start and the end of each member. One that has not ended has the end 0. */
  private final int[] bounds;

  @Nullable ScanResult nested;
  @Nullable String syntaxError;
  @Nullable String duplicate;
  int depth;
  private boolean mayHaveWatchedKey;
  private Set<String> lookalikes = Set.of();

  ScanResult(FieldSelector fields, byte[] bytes) {
    this.fields = fields;
    this.bytes = bytes;
    this.bounds = new int[2 * fields.slots()];
  }

  void begin(Field field, int position) {
    bounds[2 * field.slot] = position;
  }

  void end(Field field, int position) {
    bounds[2 * field.slot + 1] = position;
  }

  /** Notes a key at any depth. One with escapes is not decoded, and so may be the watched one. */
  void onKey(int from, int to, boolean hasEscapes) {
    byte[] key = fields.watchedKey;
    if (key != null && (hasEscapes || key.length == to - from)) {
      mayHaveWatchedKey |= hasEscapes || Arrays.equals(key, 0, key.length, bytes, from, to);
    }
  }

  /** Returns false only if no object has the key that {@link FieldSelector#watching} named. */
  public boolean mayHaveWatchedKey() {
    return mayHaveWatchedKey;
  }

  /** Returns the whole value without the white space around it, or null if it did not end. */
  public @Nullable JsonSlice root() {
    return get(fields.root);
  }

  public @Nullable JsonSlice get(String path) {
    return get(fields.field(path));
  }

  public @Nullable JsonSlice get(Field field) {
    int at = 2 * field.slot;
    return has(field) ? new JsonSlice(bytes, bounds[at], bounds[at + 1]) : null;
  }

  public boolean has(String path) {
    return has(fields.field(path));
  }

  public boolean has(Field field) {
    return bounds[2 * field.slot + 1] != 0;
  }

  /** Returns the member's value if it is a string. */
  public @Nullable String string(String path) {
    return string(fields.field(path));
  }

  public @Nullable String string(Field field) {
    JsonSlice value = get(field);
    return value == null ? null : value.string();
  }

  /** Returns the scan of the member that {@link FieldSelector#nesting} named, if that has ended. */
  public @Nullable ScanResult nested() {
    return nested;
  }

  /**
   * Returns the scan of the same text with a part of it replaced. A scalar in the place of another
   * only moves the members, so the text is not read again. A new scan would add 8% to a call with 1
   * MB of code to a shared server.
   */
  public ScanResult replace(JsonSlice part, JsonSlice replacement) {
    JsonSlice after = requireNonNull(root()).replace(part, replacement);
    return isScalar(part) && isScalar(replacement)
        ? movedTo(after, part.end, replacement.size() - part.size())
        : fields.scan(after);
  }

  /** Returns the scan of {@link JsonSlice#unpinned}. */
  public ScanResult unpinned() {
    JsonSlice text = requireNonNull(root()).unpinned();
    return text.bytes == bytes ? this : movedTo(text, 0, 0);
  }

  private ScanResult movedTo(JsonSlice text, int grownAt, int growth) {
    ScanResult moved = new ScanResult(fields, text.bytes);
    int shift = text.start - bounds[0];
    for (int i = 0; i < bounds.length; i++) {
      boolean found = bounds[i | 1] != 0;
      moved.bounds[i] = found ? bounds[i] + shift + (bounds[i] >= grownAt ? growth : 0) : 0;
    }
    moved.duplicate = duplicate;
    moved.depth = depth;
    moved.mayHaveWatchedKey = mayHaveWatchedKey;
    moved.lookalikes = lookalikes;
    return moved;
  }

  private static boolean isScalar(JsonSlice value) {
    return value.isString() || value.isNumber();
  }

  /** Says why the text is not JSON, or returns null if it is. */
  public @Nullable String syntaxError() {
    return syntaxError;
  }

  /** Returns the path of a wanted member that appears twice, if there is one. */
  public @Nullable String duplicate() {
    return duplicate;
  }

  /** Returns the paths of the wanted members that a lenient parser would find under other keys. */
  public Set<String> lookalikes() {
    return lookalikes;
  }

  void addLookalike(String path) {
    if (lookalikes.isEmpty()) {
      lookalikes = new LinkedHashSet<>();
    }
    lookalikes.add(path);
  }

  /** Returns how deeply arrays and objects nest: 0 for a number, 1 for a flat object. */
  public int depth() {
    return depth;
  }
}
