package dev.transom.impl.transport.json;

import dev.transom.impl.transport.json.FieldSelector.Field;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Follows a {@link JsonScanner} through a text, and notes where the wanted members lie. */
final class FieldLocator {
  final ScanResult whole;
  private final byte[] bytes;

  /** The scan that is being filled: that of the whole, or that of {@link #nestingField}. */
  private ScanResult scan;

  /** The member with fields of its own that has begun and not ended. */
  private @Nullable Field nestingField;

  /** The depth at which the text of {@link #scan} lies. */
  private int baseDepth;

  /** The innermost wanted value that has not ended. */
  private @Nullable Field current;

  FieldLocator(FieldSelector fields, byte[] bytes) {
    this.whole = new ScanResult(fields, bytes);
    this.scan = whole;
    this.bytes = bytes;
    this.current = fields.root;
  }

  void onStart(int depth, int position) {
    Field field = current;
    if (field == null || baseDepth + field.depth != depth) {
      return;
    }
    scan.begin(field, position);
    if (field.nested != null) {
      nestingField = field;
      baseDepth = depth;
      scan = new ScanResult(field.nested, bytes);
      scan.begin(field.nested.root, position);
      current = field.nested.root;
    }
  }

  /** Notes an opening bracket at this depth. */
  void onOpen(int depth) {
    whole.depth = Math.max(whole.depth, depth);
    scan.depth = Math.max(scan.depth, depth - baseDepth);
  }

  void onEnd(int depth, int position) {
    if (current == null || baseDepth + current.depth != depth) {
      return;
    }
    scan.end(current, position);
    current = current.parent;
    if (current == null && nestingField != null) {
      whole.end(nestingField, position);
      whole.nested = scan;
      scan = whole;
      current = nestingField.parent;
      nestingField = null;
      baseDepth = 0;
    }
  }

  /** Notes a key, whose range includes its quotes. */
  void onKey(int depth, int from, int to, boolean hasEscapes) {
    scan.onKey(from + 1, to - 1, hasEscapes);
    if (current == null || baseDepth + current.depth != depth - 1 || current.children.length == 0) {
      return;
    }
    if (hasEscapes) {
      JsonSlice name = new JsonSlice(bytes, from, to).unquoted();
      enter(current.children, name.bytes, name.start, name.end);
    } else {
      enter(current.children, bytes, from + 1, to - 1);
    }
  }

  private void enter(Field[] wanted, byte[] key, int from, int to) {
    for (Field field : wanted) {
      byte[] name = field.name.bytes;
      if (name.length == to - from && Arrays.equals(name, 0, name.length, key, from, to)) {
        if (!scan.has(field)) {
          current = field;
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
