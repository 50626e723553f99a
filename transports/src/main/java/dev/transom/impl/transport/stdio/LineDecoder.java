package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.json.ByteSearch;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.MessageDecoder;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Cuts a peer's output into lines, and reads each. */
final class LineDecoder {
  private final MessageDecoder line;
  private final Consumer<DecodeResult.NonProtocolText> onNoise;

  LineDecoder(Limits limits, Consumer<DecodeResult.NonProtocolText> onNoise) {
    this.line = new MessageDecoder(limits);
    this.onNoise = onNoise;
  }

  /** Returns the lines that end within a chunk. A negative {@code count} is the end of all. */
  List<DecodeResult> take(byte[] chunk, int count) {
    List<DecodeResult> whole = new ArrayList<>();
    if (count < 0) {
      finish(whole);
      return whole;
    }
    int from = 0;
    for (int at = ByteSearch.lineBreak(chunk, 0, count);
        at < count;
        at = ByteSearch.lineBreak(chunk, at + 1, count)) {
      if (chunk[at] == '\n') {
        line.append(chunk, from, at);
        finish(whole);
        from = at + 1;
      }
    }
    line.append(chunk, from, count);
    return whole;
  }

  private void finish(List<DecodeResult> whole) {
    DecodeResult reading = line.finish();
    if (reading instanceof DecodeResult.NonProtocolText noise) {
      onNoise.accept(noise);
    } else if (reading != null) {
      whole.add(reading);
    }
  }
}
