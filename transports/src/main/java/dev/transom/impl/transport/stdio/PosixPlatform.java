package dev.transom.impl.transport.stdio;

import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Finds and starts programs on Linux and macOS, which pass arguments one by one. */
final class PosixPlatform implements ProcessPlatform {
  @Override
  public @Nullable ProcessBuilder prepare(ProcessCommand command, Path directory) {
    String folders =
        command.program().contains("/")
            ? ""
            : command.environment().getOrDefault("PATH", "/usr/local/bin:/usr/bin:/bin");
    for (String folder : folders.split(":", -1)) {
      Path file = directory.resolve(folder).resolve(command.program());
      if (Files.isRegularFile(file) && Files.isExecutable(file)) {
        ProcessBuilder builder = new ProcessBuilder(file.toString());
        builder.command().addAll(command.arguments());
        builder.environment().clear();
        builder.environment().putAll(command.environment());
        LocaleWorkaround.encode(builder);
        return builder;
      }
    }
    return null;
  }
}
