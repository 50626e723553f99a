package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.netty.JdkInternals;
import dev.transom.impl.transport.netty.NioPipeHandle;
import dev.transom.impl.transport.rpc.Limits;
import io.vertx.core.Context;
import java.io.IOException;
import java.nio.channels.Channel;
import java.nio.channels.Pipe;
import java.util.ArrayList;
import java.util.List;

/**
 * A process that has started, and the duct to its standard streams.
 *
 * <p>The JDK's own pipes to a process can only block. On Linux, a process can instead be given
 * pipes of ours, as the files in {@code /proc/self/fd}. Their numbers are internal to the JDK, and
 * the jar's manifest asks for access. Elsewhere, and in a program that has not, it takes threads.
 */
record SpawnedProcess(Process process, StdioChannel duct) {
  /** Blocks. */
  static SpawnedProcess start(
      Context context, ProcessBuilder builder, Limits limits, UpstreamLog log) throws IOException {
    if (!JdkInternals.hasPipeFiles() || !NioPipeHandle.canBeWatchedOn(context)) {
      Process process = builder.start();
      return new SpawnedProcess(
          process,
          new BlockingStdioChannel(
              context, process.getInputStream(), process.getOutputStream(), limits, log));
    }
    List<Channel> toClose = new ArrayList<>();
    try {
      Pipe stdin = open(toClose);
      Pipe stdout = open(toClose);
      stdin.sink().configureBlocking(false);
      stdout.source().configureBlocking(false);
      Process process =
          builder
              .redirectInput(JdkInternals.fileOf(stdin.source()))
              .redirectOutput(JdkInternals.fileOf(stdout.sink()))
              .start();
      toClose.removeAll(List.of(stdin.sink(), stdout.source()));
      return new SpawnedProcess(
          process, new NioStdioChannel(context, stdout.source(), stdin.sink(), limits));
    } finally {
      for (Channel end : toClose) {
        end.close();
      }
    }
  }

  private static Pipe open(List<Channel> ends) throws IOException {
    Pipe pipe = Pipe.open();
    ends.addAll(List.of(pipe.source(), pipe.sink()));
    return pipe;
  }
}
