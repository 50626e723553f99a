package dev.transom.impl.transport.stdio;

import java.io.IOException;

/** A task that blocks on a stream or a process, and so runs on its own daemon thread. */
interface BlockingTask {
  void run() throws IOException, InterruptedException;

  static Thread daemonThread(String name, BlockingTask task) {
    Runnable body =
        () -> {
          try {
            task.run();
          } catch (IOException | InterruptedException ended) {
            // The stream broke or the link closed. The reader reports the end of its input.
          }
        };
    Thread thread = new Thread(body, "transom-" + name);
    thread.setDaemon(true);
    return thread;
  }
}
