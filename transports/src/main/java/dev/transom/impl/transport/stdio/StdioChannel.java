package dev.transom.impl.transport.stdio;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.rpc.DecodeResult;
import java.util.List;

/** Carries the lines of a {@link StreamLink} to its peer and back. */
interface StdioChannel {
  /** The most that is read or written at once, which is what a pipe holds. */
  int CHUNK_BYTES = 64 * 1024;

  /** Hears what a duct has done. */
  interface Owner {
    /** The peer has taken so much of the backlog. Called on the event loop. */
    void onWritten(long cost);

    /** Called on the event loop. The duct reads little more until {@code delivered} has run. */
    void onRead(List<DecodeResult> results, Runnable delivered);

    /** Called on any thread, for a line that was not meant as a message. */
    void onText(DecodeResult.NonProtocolText text);

    /** Called on any thread, after the last lines have been handed to the event loop. */
    void onEnd();
  }

  void start(Owner owner);

  /**
   * Queues a line, which costs its bytes, its end and {@link
   * dev.transom.impl.transport.flow.WriteQueueMonitor#OVERHEAD}.
   */
  void write(JsonSlice line);

  /** Closes the output once what is queued is written. From any thread. */
  void finishOutput();

  /** No more messages are wanted. The peer may still log while it ends. */
  void stopReading();

  /**
   * Waits for the input of a process that has ended. Tells whether something else holds it open,
   * which is then given up.
   */
  boolean isAbandoned(long millis) throws InterruptedException;
}
