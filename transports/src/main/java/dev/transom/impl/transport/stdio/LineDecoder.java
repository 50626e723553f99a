package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.fastpath.ByteSearch;
import dev.transom.impl.transport.flow.ReadPermit;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Splits a peer's output into lines, and decodes each. It asks for room for a long one. */
final class LineDecoder {
  private final MessageDecoder line;
  private final ReadPermit permit;
  private final Consumer<DecodeResult.NonProtocolText> onText;

  LineDecoder(Limits limits, ReadPermit permit, Consumer<DecodeResult.NonProtocolText> onText) {
    this.line = new MessageDecoder(limits);
    this.permit = permit;
    this.onText = onText;
  }

  /** Returns the lines that end within a chunk. A negative {@code count} is the end of input. */
  List<DecodeResult> decode(byte[] chunk, int count) {
    List<DecodeResult> results = new ArrayList<>();
    if (count < 0) {
      finish(results);
      return results;
    }
    int from = 0;
    for (int at = ByteSearch.lineBreak(chunk, 0, count);
        at < count;
        at = ByteSearch.lineBreak(chunk, at + 1, count)) {
      if (chunk[at] == '\n') {
        line.append(chunk, from, at);
        finish(results);
        from = at + 1;
      }
    }
    line.append(chunk, from, count);
    permit.setHeld(line.heldBytes());
    permit.request(0);
    return results;
  }

  private void finish(List<DecodeResult> results) {
    DecodeResult decoded = line.finish();
    permit.setHeld(0);
    if (decoded instanceof DecodeResult.NonProtocolText text) {
      onText.accept(text);
    } else if (decoded != null) {
      results.add(decoded);
    }
  }
}
