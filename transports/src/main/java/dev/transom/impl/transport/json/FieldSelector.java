package dev.transom.impl.transport.json;

import static java.util.Objects.requireNonNull;

import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The members to find in a JSON text, named by paths such as {@code params._meta}. */
public final class FieldSelector {
  final Field root = new Field(null, "", "", 0);
  private final Map<String, Field> byPath = new HashMap<>();

  /** The key that {@link #watching} has named. */
  byte @Nullable [] watchedKey;

  private FieldSelector() {}

  public static FieldSelector of(String... paths) {
    FieldSelector fields = new FieldSelector();
    for (String path : paths) {
      fields.add(path);
    }
    return fields;
  }

  /** Finds members of the outermost object, whose names may hold dots. */
  public static FieldSelector named(String... names) {
    FieldSelector fields = new FieldSelector();
    for (String name : names) {
      fields.add(fields.root, name, name);
    }
    return fields;
  }

  /** Also finds a member that decides nothing, and so may appear twice. The first counts. */
  public FieldSelector noting(String path) {
    add(path).mayRepeat = true;
    return this;
  }

  /** Also looks out for one key at any depth. See {@link ScanResult#mayHaveWatchedKey}. */
  public FieldSelector watching(String key) {
    watchedKey = JsonSlice.of(key).bytes;
    return this;
  }

  /**
   * Also scans one member as its own text, in the same pass. See {@link ScanResult#nested}. A
   * second pass would add 8% to a call with 1 MB of code.
   */
  public FieldSelector nesting(String path, FieldSelector inner) {
    add(path).nested = inner;
    return this;
  }

  private Field add(String path) {
    Field field = byPath.get(path);
    int dot = path.lastIndexOf('.');
    return field != null
        ? field
        : add(dot < 0 ? root : add(path.substring(0, dot)), path, path.substring(dot + 1));
  }

  private Field add(Field parent, String path, String name) {
    Field field = new Field(parent, path, name, byPath.size() + 1);
    parent.children = Arrays.copyOf(parent.children, parent.children.length + 1);
    parent.children[parent.children.length - 1] = field;
    byPath.put(path, field);
    return field;
  }

  /** Checks that {@code text} is JSON and finds the members, in one pass. */
  public ScanResult scan(JsonSlice text) {
    return JsonScanner.scan(this, text);
  }

  int slots() {
    return byPath.size() + 1;
  }

  /** Returns a member's handle, so that a hot path need not look it up by name each time. */
  public Field field(String path) {
    return requireNonNull(byPath.get(path), path);
  }

  /** A member to find. */
  public static final class Field {
    final @Nullable Field parent;
    final int depth;
    final String path;
    private final String key;
    final JsonSlice name;
    final int slot;
    Field[] children = {};
    @Nullable FieldSelector nested;
    boolean mayRepeat;

    private Field(@Nullable Field parent, String path, String name, int slot) {
      this.parent = parent;
      this.depth = parent == null ? 0 : parent.depth + 1;
      this.path = path;
      this.key = name;
      this.name = JsonSlice.of(name);
      this.slot = slot;
    }

    /** Returns the selected member of this one that has the name. */
    public Field child(String childName) {
      for (Field child : children) {
        if (child.key.equals(childName)) {
          return child;
        }
      }
      throw new IllegalArgumentException(childName);
    }
  }
}
