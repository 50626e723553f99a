package dev.transom.testing;

import dev.transom.impl.transport.link.AbstractLink;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import org.jspecify.annotations.Nullable;

/** An in-memory link whose peer is the test. Each step of the peer runs the queued tasks. */
public final class FakeLink extends AbstractLink {
  /** What the code under test has sent. */
  public final Recorder sent;

  private final Runnable runTasks;
  private boolean full;
  private boolean fillsAgain;

  FakeLink(Runnable runTasks) {
    this.runTasks = runTasks;
    this.sent = new Recorder(runTasks);
  }

  /** Delivers one of the {@link Messages} from the peer. It waits while the link is paused. */
  public void receive(String literal) {
    receive(Messages.message(literal));
  }

  public void receive(RpcMessage message) {
    step(() -> deliver(message));
  }

  /** Ends the link from the peer's side, after the messages that still wait. */
  public void disconnect(RpcException reason) {
    step(() -> end(reason));
  }

  /** Makes the write queue full, until {@link #drain}. */
  public void fill() {
    full = true;
  }

  public void drain() {
    full = false;
    step(this::notifyDrain);
  }

  /** Makes room for one message, after which the write queue is full again. */
  public void drainOne() {
    fillsAgain = true;
    drain();
  }

  /** Tells whether delivery is stopped, as it also is before the link is opened. */
  public boolean paused() {
    runTasks.run();
    return isPaused();
  }

  /** Returns why either side closed the link, or null while it is open. */
  public @Nullable RpcException closeReason() {
    return sent.closeReason();
  }

  @Override
  public void send(RpcMessage message) {
    if (!isClosed()) {
      full |= fillsAgain;
      fillsAgain = false;
      sent.accept(message);
    }
  }

  @Override
  public boolean writeQueueFull() {
    return full;
  }

  @Override
  protected void release(RpcException reason) {
    sent.onClose(reason);
  }

  private void step(Runnable action) {
    runTasks.run();
    action.run();
    runTasks.run();
  }
}
