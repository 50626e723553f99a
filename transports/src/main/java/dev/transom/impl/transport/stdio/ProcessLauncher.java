package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.RpcException;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Starts a command, and says in plain words why it could not. Blocks. */
final class ProcessLauncher {
  private static final Logger LOG = LoggerFactory.getLogger(ProcessLauncher.class);

  private ProcessLauncher() {}

  /** The last step, which connects the streams. */
  interface Spawn {
    SpawnedProcess start(ProcessBuilder builder) throws IOException;
  }

  static SpawnedProcess start(ProcessCommand command, String mark, UpstreamLog log, Spawn spawn) {
    try {
      Path directory = Path.of(command.directory());
      if (!Files.isDirectory(directory)) {
        throw cannotStart(log, "its working directory does not exist", directory);
      }
      ProcessBuilder builder = ProcessPlatform.CURRENT.prepare(command, directory);
      if (builder == null) {
        throw notFound(command.program(), directory, log);
      }
      builder.directory(directory.toFile()).environment().put(ProcessTable.MARK, mark);
      SpawnedProcess started = spawn.start(builder);
      LOG.debug("Started {} in {}, as process {}.", command, directory, started.process().pid());
      return started;
    } catch (IOException | IllegalArgumentException e) {
      throw cannotStart(log, "the system refused to run its command", e.getMessage());
    }
  }

  private static RpcException notFound(String program, Path directory, UpstreamLog log) {
    boolean isPath = program.contains("/") || program.contains(File.separator);
    boolean exists = isPath && Files.exists(directory.resolve(program));
    String hint = program.contains(" ") ? " (its arguments belong in \"args\")" : "";
    return cannotStart(
        log,
        exists ? "its command is not executable" : "its command was not found" + hint,
        program);
  }

  private static RpcException cannotStart(UpstreamLog log, String why, @Nullable Object detail) {
    log.ended("could not start: " + why + ": " + detail);
    return log.errors()
        .failure(
            RpcException.BAD_GATEWAY,
            "could not start: " + why + ". Check its entry in the gateway's config.");
  }
}
