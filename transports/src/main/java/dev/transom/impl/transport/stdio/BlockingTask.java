package dev.transom.impl.transport.stdio;

import java.io.IOException;

/** Work that blocks on a stream or a process. */
interface BlockingTask {
  void run() throws IOException, InterruptedException;

  static Thread daemonThread(String name, BlockingTask task) {
    Runnable body =
        () -> {
          try {
            task.run();
          } catch (IOException | InterruptedException ended) {
            // The stream broke or the link closed. The end of the reading says why, if anyone asks.
          }
        };
    Thread thread = new Thread(body, "transom-" + name);
    thread.setDaemon(true);
    return thread;
  }
}
