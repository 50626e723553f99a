package dev.transom.transports.json;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The members to find in a JSON text, named by paths such as {@code params._meta.progressToken}.
 */
public final class Fields {
  final Node root = new Node(null, "", "", 0);
  private final Map<String, Node> byPath = new HashMap<>();

  private Fields() {}

  public static Fields of(String... paths) {
    Fields fields = new Fields();
    for (String path : paths) {
      fields.add(path);
    }
    return fields;
  }

  /** Finds members of the outermost object, whose names may hold dots. */
  public static Fields named(String... names) {
    Fields fields = new Fields();
    for (String name : names) {
      fields.add(fields.root, name, name);
    }
    return fields;
  }

  /** Also finds a member that decides nothing, and so may appear twice. The first counts. */
  public Fields noting(String path) {
    add(path).mayRepeat = true;
    return this;
  }

  private Node add(String path) {
    Node node = byPath.get(path);
    int dot = path.lastIndexOf('.');
    return node != null
        ? node
        : add(dot < 0 ? root : add(path.substring(0, dot)), path, path.substring(dot + 1));
  }

  private Node add(Node parent, String path, String name) {
    Node node = new Node(parent, path, name, byPath.size() + 1);
    parent.children.add(node);
    byPath.put(path, node);
    return node;
  }

  /** Checks that {@code text} is JSON and finds the members, in one pass. */
  public Scan scan(JsonText text) {
    return Scanner.scan(this, text);
  }

  int slots() {
    return byPath.size() + 1;
  }

  int slot(String path) {
    return requireNonNull(byPath.get(path), path).slot;
  }

  static final class Node {
    final @Nullable Node parent;
    final int depth;
    final String path;
    final JsonText name;
    final int slot;
    final List<Node> children = new ArrayList<>();
    boolean mayRepeat;

    Node(@Nullable Node parent, String path, String name, int slot) {
      this.parent = parent;
      this.depth = parent == null ? 0 : parent.depth + 1;
      this.path = path;
      this.name = JsonText.of(name);
      this.slot = slot;
    }
  }
}
