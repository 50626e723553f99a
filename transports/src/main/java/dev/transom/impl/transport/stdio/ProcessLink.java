package dev.transom.impl.transport.stdio;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.transom.impl.transport.log.UpstreamLog;
import dev.transom.impl.transport.rpc.DecodeResult;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.concurrent.TimeUnit;

/** A link to a process that speaks on its standard streams. Its stderr goes to the log. */
public final class ProcessLink extends StreamLink {
  private static final int MAX_LOG_LINE_BYTES = 4096;
  private static final long EXIT_WAIT_MILLIS = 500;

  private final Process process;
  private final ProcessTree tree;
  private final Thread stderrReader = BlockingTask.daemonThread("stderr", this::readStderr);
  private final Promise<Void> ending = Promise.promise();
  private final Promise<Boolean> crashed = Promise.promise();
  private final Promise<Void> gone = Promise.promise();

  private ProcessLink(
      Context context,
      ProcessLauncher.Started started,
      String marker,
      Limits limits,
      UpstreamLog log) {
    super(context, started.channel(), limits, log);
    this.process = started.process();
    this.tree = new ProcessTree(process, marker);
  }

  public static Future<ProcessLink> start(
      Context context, ProcessCommand command, Limits limits, UpstreamLog log) {
    return context.executeBlocking(
        () -> {
          ProcessWatchdog watchdog = ProcessWatchdog.acquire();
          String marker = watchdog.newMarker();
          ProcessLauncher.Started started;
          try {
            started = ProcessLauncher.start(context, command, marker, limits, log);
          } catch (RuntimeException e) {
            ProcessWatchdog.release();
            throw e;
          }
          watchdog.watch(started.process().toHandle());
          return new ProcessLink(context, started, marker, limits, log).watch();
        },
        false);
  }

  private ProcessLink watch() {
    stderrReader.start();
    channel.start(this);
    // A child of a server that crashed may hold its pipes open, so their end is not enough.
    Future.fromCompletionStage(process.onExit()).onComplete(exit -> endProcesses());
    return this;
  }

  /** Completes, on any thread, when the process has exited or is being ended. */
  public Future<Void> ending() {
    return ending.future();
  }

  /** Completes, on any thread, when the process and all that it started have ended. */
  public Future<Void> gone() {
    return gone.future();
  }

  /** Tells whether the link has ended because the process failed, before its calls are told so. */
  public Future<Boolean> crashed() {
    return crashed.future();
  }

  @Override
  public void onText(DecodeResult.NonProtocolText text) {
    log.output(text.text());
  }

  @Override
  protected void release(RpcException reason) {
    super.release(reason);
    crashed.tryComplete(false);
    endProcesses();
  }

  private void endProcesses() {
    if (ending.tryComplete()) {
      BlockingTask end =
          () -> {
            try {
              tree.end(channel::finishOutput);
            } finally {
              ProcessWatchdog.release();
              gone.complete();
            }
            if (channel.isAbandoned(EXIT_WAIT_MILLIS)) {
              reportExit();
            }
          };
      BlockingTask.daemonThread("end", end).start();
    }
  }

  @Override
  void onWriteTimeout() {
    fail(
        RpcException.TIMEOUT,
        "has not read its input for " + Limits.seconds(limits.stall()) + ", and was ended");
  }

  @Override
  public void onEnd() {
    BlockingTask.daemonThread("exit", this::reportExit).start();
  }

  private void reportExit() throws InterruptedException {
    boolean exited = process.waitFor(EXIT_WAIT_MILLIS, TimeUnit.MILLISECONDS);
    stderrReader.join(EXIT_WAIT_MILLIS);
    String what = exited ? "exited with code " + process.exitValue() : "closed its output";
    context.runOnContext(v -> fail(RpcException.BAD_GATEWAY, what));
  }

  private void fail(int code, String what) {
    if (!isClosed()) {
      log.logExit(what);
      crashed.tryComplete(true);
      end(log.errors().failure(code, what + ". The gateway's log has what it printed."));
    }
  }

  private void readStderr() throws IOException {
    ByteBuffer line = ByteBuffer.allocate(MAX_LOG_LINE_BYTES);
    byte[] chunk = new byte[MAX_LOG_LINE_BYTES];
    try (InputStream pipe = process.getErrorStream()) {
      for (int count = pipe.read(chunk); count >= 0; count = pipe.read(chunk)) {
        for (int i = 0; i < count; i++) {
          if (chunk[i] == '\n' || chunk[i] == '\r') {
            logLine(line);
          } else if (line.hasRemaining()) {
            line.put(chunk[i]);
          }
        }
      }
    }
    logLine(line);
  }

  private void logLine(ByteBuffer line) {
    if (line.position() > 0) {
      log.output(new String(line.array(), line.arrayOffset(), line.position(), UTF_8));
      line.clear();
    }
  }
}
