package dev.transom.transports.json;

import static java.util.Objects.requireNonNull;

import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** What one pass over a text found. After a fault, it holds the members that came before it. */
public final class Scan {
  private final Fields fields;
  final @Nullable JsonText[] values;
  @Nullable String fault;
  @Nullable String duplicate;
  int depth;
  private Set<String> lookalikes = Set.of();

  Scan(Fields fields) {
    this.fields = fields;
    this.values = new JsonText[fields.slots()];
  }

  /** Returns the whole value without the white space around it, or null if it did not end. */
  public @Nullable JsonText root() {
    return values[0];
  }

  public @Nullable JsonText get(String path) {
    return values[fields.slot(path)];
  }

  public boolean has(String path) {
    return get(path) != null;
  }

  /** Returns the member's value if it is a string. */
  public @Nullable String string(String path) {
    JsonText value = get(path);
    return value == null ? null : value.string();
  }

  /**
   * Returns the scan of the same text with a part of it replaced. A scalar in the place of another
   * only moves the members, so the text is not read again.
   */
  public Scan replace(JsonText part, JsonText replacement) {
    JsonText before = requireNonNull(root());
    JsonText after = before.replace(part, replacement);
    if (!isScalar(part) || !isScalar(replacement)) {
      return fields.scan(after);
    }
    int growth = replacement.size() - part.size();
    Scan moved = new Scan(fields);
    for (int slot = 0; slot < values.length; slot++) {
      JsonText value = values[slot];
      if (value != null) {
        int start = value.start - before.start + (value.start >= part.end ? growth : 0);
        int end = value.end - before.start + (value.end >= part.end ? growth : 0);
        moved.values[slot] = new JsonText(after.bytes, start, end);
      }
    }
    moved.duplicate = duplicate;
    moved.depth = depth;
    moved.lookalikes = lookalikes;
    return moved;
  }

  private static boolean isScalar(JsonText value) {
    return value.isString() || value.isNumber();
  }

  /** Says why the text is not JSON, or returns null if it is. */
  public @Nullable String fault() {
    return fault;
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
