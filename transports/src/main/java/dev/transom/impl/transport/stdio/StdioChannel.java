package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.flow.ReadPermit;
import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import java.util.List;

/** Carries the lines of a {@link StreamLink} to its peer and back. */
interface StdioChannel {
  /** The most that is read or written at once, which is what a pipe holds. */
  int CHUNK_BYTES = 64 * 1024;

  /** Receives the channel's events. */
  interface Owner {
    /** Called on the event loop, with the cost of what has been written. */
    void onWritten(long cost);

    /** Called on the event loop. Little more is read until {@code delivered} has run. */
    void onRead(List<DecodeResult> results, Runnable delivered);

    /** Called on any thread, for a line that was not meant as a message. */
    void onText(DecodeResult.NonProtocolText text);

    /** Called on any thread, after the last lines have been handed to the event loop. */
    void onEnd();

    /** Returns the permit to read under, which calls {@link #resumeReading} after a wait. */
    ReadPermit permit();
  }

  void start(Owner owner);

  /** Queues a line. It costs its bytes, its line break and the write queue's overhead. */
  void write(JsonSlice line);

  /** Closes the output once what is queued is written. From any thread. */
  void finishOutput();

  /** Reads on, unless messages are still undelivered or the permit is waiting. */
  void resumeReading();

  /** Stops delivering messages. The peer may still log while it ends. */
  void stopReading();

  /**
   * Waits for the end of an exited process's output. Returns true, and gives up, if something else
   * holds it open.
   */
  boolean isAbandoned(long millis) throws InterruptedException;
}
