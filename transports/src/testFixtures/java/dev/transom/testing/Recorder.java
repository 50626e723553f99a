package dev.transom.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Collects messages, as a consumer or as a link's listener. Each look runs the queued tasks. */
public final class Recorder implements Consumer<RpcMessage>, Link.Listener {
  private final List<RpcMessage> messages = new ArrayList<>();
  private final Runnable runTasks;
  private @Nullable RpcException closeReason;
  private int drains;

  Recorder(Runnable runTasks) {
    this.runTasks = runTasks;
  }

  /** Returns the messages that have come since the last look. */
  public List<RpcMessage> take() {
    runTasks.run();
    List<RpcMessage> taken = List.copyOf(messages);
    messages.clear();
    return taken;
  }

  /** Asserts that one message has come since the last look, and returns it. */
  public RpcMessage takeOne() {
    List<RpcMessage> taken = take();
    assertThat(taken).hasSize(1);
    return taken.get(0);
  }

  /** Asserts that exactly these {@link Messages} have come since the last look, in this order. */
  public void expect(String... literals) {
    assertThat(take().stream().map(Messages::tree).toList())
        .isEqualTo(Stream.of(literals).map(Messages::messageTree).toList());
  }

  /** Asserts that one message has come: an error with this id and code, and these words. */
  public void expectError(String id, int code, String words) {
    RpcMessage response = takeOne();
    assertThat(response.id()).isEqualTo(Messages.json(id));
    assertThat(response.failure()).hasMessageContaining(words);
    assertThat(response.failure().code()).isEqualTo(code);
  }

  public void expectNothing() {
    expect();
  }

  /** Returns why the link was closed, or null while it is open. */
  public @Nullable RpcException closeReason() {
    runTasks.run();
    return closeReason;
  }

  public int drains() {
    runTasks.run();
    return drains;
  }

  @Override
  public void accept(RpcMessage message) {
    messages.add(message);
  }

  @Override
  public void onMessage(RpcMessage message) {
    accept(message);
  }

  @Override
  public void onDrain() {
    drains++;
  }

  @Override
  public void onClose(RpcException reason) {
    closeReason = reason;
  }
}
