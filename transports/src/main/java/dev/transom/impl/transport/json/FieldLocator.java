package dev.transom.impl.transport.json;

import dev.transom.impl.transport.json.FieldSelector.Field;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Follows a {@link JsonScanner} through a text, and notes where the wanted members lie. */
final class FieldLocator {
  final ScanResult whole;
  private final byte[] bytes;

  /** The scan that is being filled: that of the whole, or that of {@link #host}. */
  private ScanResult scan;

  /** The member with fields of its own that has begun and not ended. */
  private @Nullable Field host;

  /** The depth at which the text of {@link #scan} lies. */
  private int base;

  /** The innermost wanted value that has not ended. */
  private @Nullable Field within;

  FieldLocator(FieldSelector fields, byte[] bytes) {
    this.whole = new ScanResult(fields, bytes);
    this.scan = whole;
    this.bytes = bytes;
    this.within = fields.root;
  }

  void onStart(int depth, int position) {
    Field field = within;
    if (field == null || base + field.depth != depth) {
      return;
    }
    scan.begin(field, position);
    if (field.nested != null) {
      host = field;
      base = depth;
      scan = new ScanResult(field.nested, bytes);
      scan.begin(field.nested.root, position);
      within = field.nested.root;
    }
  }

  /** A bracket has opened, and is one of so many. */
  void onOpen(int depth) {
    whole.depth = Math.max(whole.depth, depth);
    scan.depth = Math.max(scan.depth, depth - base);
  }

  void onSpace() {
    whole.spaced = true;
    scan.spaced = true;
  }

  void onEnd(int depth, int position) {
    if (within == null || base + within.depth != depth) {
      return;
    }
    scan.end(within, position);
    within = within.parent;
    if (within == null && host != null) {
      whole.end(host, position);
      whole.nested = scan;
      scan = whole;
      within = host.parent;
      host = null;
      base = 0;
    }
  }

  /** Takes the place of a key, with its quotes. */
  void onKey(int depth, int from, int to, boolean hasEscapes) {
    if (within == null || base + within.depth != depth - 1 || within.children.length == 0) {
      return;
    }
    if (hasEscapes) {
      JsonSlice name = new JsonSlice(bytes, from, to).unquoted();
      enter(within.children, name.bytes, name.start, name.end);
    } else {
      enter(within.children, bytes, from + 1, to - 1);
    }
  }

  private void enter(Field[] wanted, byte[] key, int from, int to) {
    for (Field field : wanted) {
      byte[] name = field.name.bytes;
      if (name.length == to - from && Arrays.equals(name, 0, name.length, key, from, to)) {
        if (!scan.has(field)) {
          within = field;
        } else if (!field.mayRepeat) {
          scan.duplicate = field.path;
        }
        return;
      }
    }
    for (Field field : wanted) {
      if (ConfusableKeys.resembles(key, from, to, field.name)) {
        scan.addLookalike(field.path);
      }
    }
  }
}
