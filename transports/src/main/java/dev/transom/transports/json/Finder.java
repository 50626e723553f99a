package dev.transom.transports.json;

import org.jspecify.annotations.Nullable;

/** Follows a {@link Scanner} through a text, and notes where the wanted members lie. */
final class Finder {
  final Scan scan;
  private final byte[] bytes;
  private final int[] starts;

  /** The innermost wanted value that has not ended. */
  private Fields.@Nullable Node within;

  Finder(Fields fields, byte[] bytes) {
    this.scan = new Scan(fields);
    this.bytes = bytes;
    this.starts = new int[fields.slots()];
    this.within = fields.root;
  }

  void onStart(int depth, int position) {
    if (within != null && within.depth == depth) {
      starts[within.slot] = position;
    }
  }

  void onEnd(int depth, int position) {
    if (within != null && within.depth == depth) {
      scan.values[within.slot] = new JsonText(bytes, starts[within.slot], position);
      within = within.parent;
    }
  }

  void onKey(int depth, JsonText key) {
    if (within != null && within.depth == depth - 1 && !within.children.isEmpty()) {
      enter(within, key.unquoted());
    }
  }

  private void enter(Fields.Node object, JsonText name) {
    for (Fields.Node child : object.children) {
      if (child.name.equals(name)) {
        if (scan.values[child.slot] == null) {
          within = child;
        } else if (!child.mayRepeat) {
          scan.duplicate = child.path;
        }
        return;
      }
    }
    for (Fields.Node child : object.children) {
      if (Lookalikes.resembles(name, child.name)) {
        scan.addLookalike(child.path);
      }
    }
  }
}
