package dev.transom.transports.stdio;

import dev.transom.transports.json.Words;
import dev.transom.transports.rpc.Assembler;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Reading;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** Cuts a peer's output into lines, and reads each. */
final class Lines {
  private final Assembler line;
  private final Consumer<Reading.Noise> onNoise;

  Lines(Limits limits, Consumer<Reading.Noise> onNoise) {
    this.line = new Assembler(limits);
    this.onNoise = onNoise;
  }

  /** Returns the lines that end within a chunk. A negative {@code count} is the end of all. */
  List<Reading> take(byte[] chunk, int count) {
    List<Reading> whole = new ArrayList<>();
    if (count < 0) {
      finish(whole);
      return whole;
    }
    int from = 0;
    for (int at = Words.lineBreak(chunk, 0, count);
        at < count;
        at = Words.lineBreak(chunk, at + 1, count)) {
      if (chunk[at] == '\n') {
        line.append(chunk, from, at);
        finish(whole);
        from = at + 1;
      }
    }
    line.append(chunk, from, count);
    return whole;
  }

  private void finish(List<Reading> whole) {
    Reading reading = line.finish();
    if (reading instanceof Reading.Noise noise) {
      onNoise.accept(noise);
    } else if (reading != null) {
      whole.add(reading);
    }
  }
}
