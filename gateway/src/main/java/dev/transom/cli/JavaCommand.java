package dev.transom.cli;

import java.io.File;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The command that runs Transom again, with this process's Java, flags and jar. */
final class JavaCommand {
  /** As {@code bin/heap-flags} prints them. */
  private static final List<String> HEAP_FLAGS = List.of("-XX:+UseSerialGC", "-Xms64m", "-Xmn32m");

  /** What the heap's flags would contradict. A maximum of 100 MB or more is none of that. */
  private static final Pattern HEAP_CHOICE =
      Pattern.compile(
          "-XX:(.Use.*GC|\\+AggressiveHeap|(\\w*(HeapSize|NewSize)|NewRatio|InitialRAM\\w*)=.*)"
              + "|-Xm[sn].*|-Xmx(?!\\d+[gG]|\\d{3,}[mM]).*");

  /** A debugger's or a monitor's port cannot be had twice. */
  private static final Pattern NOT_SHARED =
      Pattern.compile("(-agentlib:jdwp|-Xrunjdwp|-Dcom\\.sun\\.management\\.jmxremote).*");

  private JavaCommand() {}

  static String program() {
    String name = File.separatorChar == '\\' ? "java.exe" : "java";
    return Path.of(System.getProperty("java.home"), "bin", name).toString();
  }

  /** Returns Java's own arguments. The command's follow them. */
  static List<String> arguments() {
    List<String> arguments = flags(ManagementFactory.getRuntimeMXBean().getInputArguments());
    String classPath =
        Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
            .map(entry -> new File(entry).getAbsolutePath())
            .collect(Collectors.joining(File.pathSeparator));
    // Only -jar applies the manifest.
    arguments.addAll(
        new File(classPath).isFile()
            ? List.of("-jar", classPath)
            : List.of("-cp", classPath, Main.class.getName()));
    return arguments;
  }

  /** Adds the heap's flags to a JVM's own, unless those choose another collector or other sizes. */
  static List<String> flags(List<String> own) {
    List<String> flags = new ArrayList<>(own);
    flags.removeIf(NOT_SHARED.asMatchPredicate());
    if (flags.stream()
        .noneMatch(flag -> !HEAP_FLAGS.contains(flag) && HEAP_CHOICE.matcher(flag).matches())) {
      flags.removeAll(HEAP_FLAGS);
      flags.addAll(0, HEAP_FLAGS);
    }
    return flags;
  }
}
