package dev.transom.fuzz;

import dev.transom.impl.config.ConfigReader;
import dev.transom.impl.transport.rpc.Limits;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.IntSupplier;

/** Splits an input into chunks, and sets tight limits, to test the streaming decoders. */
final class ChunkedInputs {
  /** Limits that short inputs exceed. */
  static final Limits TIGHT_LIMITS = limits("{\"messageBytes\":256,\"depth\":8,\"inFlight\":4}");

  private ChunkedInputs() {}

  /** Cuts after each byte, at a few places, and at many. The same input gets the same cuts. */
  static List<List<byte[]>> splits(byte[] input) {
    Random random = new Random(Arrays.hashCode(input));
    return List.of(
        split(input, () -> 1),
        split(input, () -> random.nextInt(input.length + 1)),
        split(input, () -> random.nextInt(16)));
  }

  private static List<byte[]> split(byte[] input, IntSupplier size) {
    List<byte[]> pieces = new ArrayList<>();
    for (int from = 0; from < input.length; ) {
      int to = Math.min(input.length, from + size.getAsInt());
      pieces.add(Arrays.copyOfRange(input, from, to));
      from = to;
    }
    return pieces;
  }

  private static Limits limits(String json) {
    try {
      Path file = Files.createTempFile("limits", ".json");
      try {
        Files.writeString(file, "{\"gateway\":{\"limits\":" + json + "}}");
        return ConfigReader.read(file, Map.of()).limits();
      } finally {
        Files.delete(file);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
