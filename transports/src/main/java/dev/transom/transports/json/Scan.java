package dev.transom.transports.json;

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
