package dev.transom.testing;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.channel.ManualIoEventLoop;
import io.netty.channel.nio.NioIoHandler;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.internal.ContextInternal;
import io.vertx.core.internal.VertxInternal;
import io.vertx.junit5.VertxExtension;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.ExtendWith;

/**
 * The base of a test of code that belongs to one event loop. The test's own thread is that loop, so
 * a test reads from top to bottom, and nothing happens between two of its lines. Queued tasks run
 * in {@link #runTasks}, which {@link FakeLink} and {@link ManualClock} call by themselves. An
 * exception that a task leaves unhandled fails the test.
 */
@ExtendWith(VertxExtension.class)
public abstract class EventLoopTest {
  protected Vertx vertx;
  protected Context context;
  protected ManualClock clock;

  private final List<Throwable> unhandled = new ArrayList<>();
  private ManualIoEventLoop loop;
  private ContextInternal previous;

  @BeforeEach
  final void enterEventLoop(Vertx vertx) {
    this.vertx = vertx;
    loop = new ManualIoEventLoop(Thread.currentThread(), NioIoHandler.newFactory());
    ContextInternal created = ((VertxInternal) vertx).contextBuilder().withEventLoop(loop).build();
    context = created.exceptionHandler(unhandled::add);
    clock = ManualClock.install(vertx, this::runTasks);
    previous = created.beginDispatch();
  }

  @AfterEach
  final void leaveEventLoop() {
    try {
      runTasks();
    } finally {
      ((ContextInternal) context).endDispatch(previous);
      var unused = loop.shutdownGracefully(0, 0, TimeUnit.SECONDS);
      while (!loop.isTerminated()) {
        loop.runNow();
      }
    }
    assertThat(unhandled).as("unhandled exceptions").isEmpty();
  }

  /** Runs the queued tasks, and those that they queue, until none is left. */
  protected final void runTasks() {
    int ran;
    do {
      ran = loop.runNow();
    } while (ran > 0);
  }

  /** Runs the loop until another thread has completed {@code future}, and returns its result. */
  protected final <T> T await(Future<T> future) {
    future.onComplete(result -> loop.wakeup());
    while (!future.isComplete()) {
      if (Thread.interrupted()) {
        throw new AssertionError("The future did not complete.");
      }
      loop.run(TimeUnit.SECONDS.toNanos(1));
    }
    runTasks();
    if (future.failed()) {
      throw new AssertionError("The future failed.", future.cause());
    }
    return future.result();
  }

  protected final FakeLink newLink() {
    return new FakeLink(this::runTasks);
  }

  protected final Recorder newRecorder() {
    return new Recorder(this::runTasks);
  }
}
