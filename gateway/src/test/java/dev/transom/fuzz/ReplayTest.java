package dev.transom.fuzz;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.function.ThrowingConsumer;

/** Each target's properties hold for its seeds, and for every input that once broke them. */
class ReplayTest {
  @TestFactory
  Stream<DynamicTest> messages() throws IOException {
    return replay("message", MessageTarget::fuzzerTestOneInput);
  }

  @TestFactory
  Stream<DynamicTest> lines() throws IOException {
    return replay("line", LineTarget::fuzzerTestOneInput);
  }

  @TestFactory
  Stream<DynamicTest> events() throws IOException {
    return replay("event", EventTarget::fuzzerTestOneInput);
  }

  @TestFactory
  Stream<DynamicTest> frames() throws IOException {
    return replay("frame", FrameTarget::fuzzerTestOneInput);
  }

  @TestFactory
  Stream<DynamicTest> configs() throws IOException {
    return replay("config", ConfigTarget::fuzzerTestOneInput);
  }

  @TestFactory
  Stream<DynamicTest> tokens() throws IOException {
    return replay("token", TokenTarget::fuzzerTestOneInput);
  }

  @TestFactory
  Stream<DynamicTest> packets() throws IOException {
    return replay("packet", PacketTarget::fuzzerTestOneInput);
  }

  private static Stream<DynamicTest> replay(String name, ThrowingConsumer<byte[]> target)
      throws IOException {
    try (Stream<Path> files = Files.list(Path.of("src/test/fuzz", name))) {
      List<Path> inputs = files.sorted().toList();
      assertFalse(inputs.isEmpty());
      return inputs.stream()
          .map(file -> dynamicTest(file.toString(), () -> target.accept(Files.readAllBytes(file))));
    }
  }
}
